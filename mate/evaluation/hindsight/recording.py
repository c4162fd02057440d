"""Plays a match's episodes with given moves for the cameras: first to record them, and then to score a schedule."""

import contextlib
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from mate.constants import MAP_WIDTH, MAX_VIEWING_ANGLE, Team
from mate.core.records import Score
from mate.core.worlds import Worlds
from mate.engine.game import Game, Start
from mate.envs.base import game_of
from mate.envs.footprint import check_wrapped_game
from mate.envs.wrappers import base_env_of
from mate.errors import MateError
from mate.evaluation.episodes import MatchSettings, make_match_env
from mate.evaluation.hindsight.conditions import changed_paths, check_conditions
from mate.evaluation.hindsight.sightlines import Recording
from mate.wrappers.roles import AgentControl

_HELD_FOR = 25  # steps for which the trial play keeps a move


@contextlib.contextmanager
def open_game(terms: MatchSettings, seeds: np.ndarray) -> Iterator[Game]:
    """One episode for each seed, as a match has it, with the cameras left to play."""
    if terms.task_team is Team.TARGET:  # or the task would play the cameras
        terms = terms._replace(task_team=None)
    with contextlib.closing(make_match_env(terms, num_envs=len(seeds))) as env:
        game = game_of(base_env_of(env, "hindsight"))
        if terms.arguments["wrappers"] and len(game.teams) < len(Team):
            raise MateError("hindsight plays both teams itself, so its wrappers can't include Multi* or Single*")
        check_conditions(game, terms.targets)
        if Team.TARGET in game.teams:
            game = AgentControl(game, Team.TARGET, terms.targets, "hindsight")
        check_wrapped_game(game, "hindsight")
        game.reset(Start(np.arange(len(seeds)), seeds.tolist()))
        yield game


class RecordedBatch:
    """Some episodes, recorded side by side under cameras that stand still.

    Every later play is held to that recording. The first is made at once, with cameras that move at random.
    """

    def __init__(self, terms: MatchSettings, seeds: np.ndarray) -> None:
        self._terms, self._seeds = terms, seeds
        with open_game(terms, seeds) as game:
            worlds, frames = game.worlds, []
            self._cameras, limits = worlds["cameras"].copy(), worlds.action_limits(Team.CAMERA)
            still = game.from_motion(Team.CAMERA, np.zeros(limits.shape))
            self._lengths = np.zeros(len(seeds), int)
            while (running := worlds.running).any():
                self._lengths += running
                game.step([still, None])
                frames.append((_positions(worlds), _clear_lines(worlds), worlds["cameras"]["is_active"].copy()))
        self._positions, self._is_clear, self._is_active = map(np.array, zip(*frames, strict=True))

        shares = np.random.default_rng(0).uniform(-1.0, 1.0, (len(frames) // _HELD_FOR + 1, *limits.shape[1:]))
        self._play(lambda step: shares[step // _HELD_FOR] * limits)

    def recordings(self) -> list[Recording]:
        tracks = self._positions, self._is_clear, self._is_active
        return [
            Recording(self._cameras[world], *(track[:length, world] for track in tracks))
            for world, length in enumerate(self._lengths)
        ]

    def score(self, schedules: Sequence[np.ndarray]) -> tuple[np.ndarray, list[np.ndarray]]:
        """Play each episode's moves. Returns its coverage rate, and the actions that the wrappers took for them."""
        moves = np.zeros((*self._is_active.shape, 2))
        for world, schedule in enumerate(schedules):
            moves[: len(schedule), world] = schedule
        coverage, actions = self._play(moves.__getitem__)
        return coverage, [actions[:length, world].copy() for world, length in enumerate(self._lengths)]

    def _play(self, moves_at: Callable[[int], np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        totals, actions = np.zeros(len(self._seeds)), np.empty((*self._is_active.shape, 2))
        with open_game(self._terms, self._seeds) as game:
            worlds = game.worlds
            self._compare(game, 0, _differ(worlds["cameras"], self._cameras))
            for step, (positions, is_active) in enumerate(zip(self._positions, self._is_active, strict=True)):
                actions[step] = game.from_motion(Team.CAMERA, moves_at(step))
                game.step([actions[step], None])
                has_played = step < self._lengths
                totals += has_played * game.report().scores[:, Score.coverage_rate]
                differs = _differ(_positions(worlds), positions) | _differ(worlds["cameras"]["is_active"], is_active)
                self._compare(game, step + 1, has_played & (differs | (worlds.running != (step + 1 < self._lengths))))
        return totals / self._lengths, actions

    def _compare(self, game: Game, step: int, differs: np.ndarray) -> None:
        if differs.any():
            raise changed_paths(game, self._terms.targets, int(self._seeds[differs.argmax()]), step)


def recording_bytes(cameras: int, targets: int) -> int:
    """What is held for each step of an episode: its recording, its moves, and those as actions."""
    return 16 * targets + cameras * (targets + 1) + 32 * cameras


def _differ(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return (first != second).any(axis=tuple(range(1, first.ndim)))


def _positions(worlds: Worlds) -> np.ndarray:
    return worlds.private_rows(Team.TARGET)[..., :2].copy()


def _clear_lines(worlds: Worlds) -> np.ndarray:
    """Whom each camera would see with a sector that covers the map, (worlds, cameras, targets).

    The rules themselves are asked, half a plane at a time, so shadows and the draws of transmittance are theirs.
    """
    probe = worlds.copy()
    cameras, sight = probe["cameras"], probe.sight(Team.CAMERA).opponents
    cameras["viewing_angle"] = cameras["min_viewing_angle"] = MAX_VIEWING_ANGLE
    cameras["max_sight_range"] = 2 * MAP_WIDTH
    is_clear = np.zeros(sight.shape, bool)
    for heading in (90.0, -90.0):
        cameras["orientation"] = heading
        probe.derive()
        is_clear |= sight
    return is_clear
