"""Plays one batch of episodes to their ends, and scores them."""

import contextlib
from collections.abc import Callable, Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np

from mate.agents.registry import AgentLike
from mate.constants import Team
from mate.core.records import Score, world_at
from mate.core.rules import find_worlds
from mate.engine.game import Game, Start
from mate.engine.programs import reshaped
from mate.envs.base import game_of
from mate.envs.footprint import check_wrapped_game
from mate.envs.registration import make_vec
from mate.envs.vector import VectorEnv
from mate.envs.wrappers import base_env_of
from mate.errors import MateError, shown
from mate.evaluation.notation import one_line
from mate.evaluation.results import METRICS, TAKEN_NAMES, TASK_METRICS
from mate.evaluation.scenario import with_opponent
from mate.jit.decorators import kernel
from mate.jit.program import Program
from mate.tasks.layer import TaskLayer
from mate.wrappers.hooks.layer import HookLayer
from mate.wrappers.order import Effect
from mate.wrappers.roles import AgentControl

# Beside its metrics, an episode's record has the sum of its entities' final rows, which tells two plays apart.
ENDING = "_ending"

_NANOSECONDS_A_CALL = 5e7  # Ctrl-C and the progress bar wait for a call to end
_CALLS = 20  # the fewest for an episode that reaches its time limit


class MatchSettings(NamedTuple):
    """All that fixes an episode, but its seed."""

    arguments: dict[str, Any]  # of `make_vec`
    cameras: AgentLike
    targets: AgentLike
    task_team: Team | None = None  # if a task is played


def make_match_env(terms: MatchSettings, **more: Any) -> VectorEnv:
    """The environment of a match, for `with_agents`. `more` is for `make_vec`."""
    arguments = terms.arguments
    if terms.task_team is not None:
        arguments = with_opponent(arguments, (terms.cameras, terms.targets)[terms.task_team.opponent])
    return make_vec(**arguments, **more)


def with_agents(env: VectorEnv, terms: MatchSettings) -> Game:
    """The environment's game, with both teams played by the match's agents."""
    game = game_of(base_env_of(env, "run_match"))
    if terms.arguments["wrappers"] and len(game.teams) < len(Team):
        raise MateError("run_match plays both teams itself, so its wrappers can't include Multi* or Single*")
    for team in reversed(game.teams):
        game = AgentControl(game, team, (terms.cameras, terms.targets)[team], "run_match")
    return game


@contextlib.contextmanager
def open_batch(terms: MatchSettings, seeds: np.ndarray) -> Iterator["EpisodeBatch"]:
    """One episode for each seed, side by side."""
    with contextlib.closing(make_match_env(terms, num_envs=len(seeds))) as env:
        game = with_agents(env, terms)
        check_wrapped_game(game, "run_match")
        for channel in game.channels:
            channel.is_metered = True
        game.reset(Start(np.arange(len(seeds)), seeds.tolist()))
        yield EpisodeBatch(game, terms.task_team)


def metrics_of(game: Game) -> list[str]:
    """The names of the metrics that a match of this game has. Those of its wrappers are checked."""
    names = [*METRICS, *TASK_METRICS * bool(game.layers_of(TaskLayer)), *_summed_rewards(game)]
    owners = dict.fromkeys((*TAKEN_NAMES, *names), "a match")
    for layer in game.layers_of(HookLayer):
        for name in layer.metrics:
            if name in owners:
                raise MateError(f"{layer.name}.metrics has {name!r}, a name that {owners[name]} has too; rename it")
            if not name or name != one_line(name) or name.startswith("_") or name.endswith("_se"):
                raise MateError(
                    f"{layer.name}.metrics has {shown(name)}, and a metric's name is one line that neither begins "
                    "with _ nor ends in _se; rename it"
                )
            owners[name] = layer.name
            names.append(name)
    return names


def _summed_rewards(game: Game) -> dict[str, Team | None]:
    """The metrics that are a task's reward terms, and those that are the return of a team whose reward is edited."""
    sums: dict[str, Team | None] = {term: None for task in game.layers_of(TaskLayer) for term in task.terms}
    for layer in game.layers:
        if layer.effect & (Effect.EDITS_REWARDS | Effect.SHAPES_REWARDS) and Effect.POSES_TASK not in layer.effect:
            sums |= {f"{team.label}_return": team for team in layer.applies_to}
    return sums


class EpisodeBatch:
    """A game that plays itself, and its running totals."""

    def __init__(self, game: Game, task_team: Team | None = None) -> None:
        self._game, self._worlds, self._task_team = game, game.worlds, task_team
        self._totals, self._length = np.zeros((len(game.worlds), 4)), np.zeros(len(game.worlds))
        self._dtype = np.dtype([(name, float) for name in (*metrics_of(game), ENDING)])
        self._sums = {name: np.zeros(len(game.worlds)) for name in _summed_rewards(game)}
        self._meters = [layer.start_meter() for layer in game.layers_of(HookLayer) if layer.metrics]

    def play(self, after_step: Callable[[], Any] | None) -> None:
        """Play to the end. `after_step` is called now and then, and after each step if steps are slow or few."""
        programs: dict[Hashable, Program] = {}
        running = np.ones(len(self._worlds), bool)
        while running.any():
            if (situation := self._game.situation()) not in programs:
                programs[situation] = self._program(running)
            programs[situation].run()
            if after_step is not None:
                after_step()

    def _program(self, running: np.ndarray) -> Program:
        """Many steps in one call, so that a tile of worlds stays in the cache for all of them."""
        game, single = self._game, Program(len(running), self._game.threads)
        self._add_step(single)
        affordable = int(_NANOSECONDS_A_CALL / (single.cost * len(running)))
        steps = 1 if single.has_python_stages else min(affordable, self._worlds.config.max_episode_steps // _CALLS)
        program = Program(len(running), game.threads)
        with program.repeat(max(steps, 1), find_worlds, self._worlds.raw, False, running):
            self._add_step(program)
        return program

    def _add_step(self, program: Program) -> None:
        self._game.add_step(program, [None, None])
        report, worlds = self._game.add_report(program), self._worlds.raw
        for name, team in _summed_rewards(self._game).items():
            rewards = report.details[name] if team is None else report.details[team.label]["reward"]
            program.add(_add_rewards, worlds, self._length, reshaped(rewards), self._sums[name])
        program.add(_add_scores, worlds, report.scores, self._totals, self._length)

    def episodes_done(self) -> float:
        """How many are done. An episode under way counts by its cargo or by its steps, whichever is further."""
        worlds, config = self._worlds, self._worlds.config
        cargo = config.num_cargoes_per_target * config.num_targets
        shares = np.maximum(worlds["num_delivered_cargoes"] / cargo, self._length / config.max_episode_steps)
        return float(np.where(worlds.running, np.minimum(shares, 1.0), 1.0).sum())

    def scores(self) -> np.ndarray:
        """A record of the metrics of each episode. It is all zero until the last step has been counted."""
        worlds = self._worlds
        over = ~worlds.running & (self._length == worlds["step"])
        coverage, real_coverage, reward, camera_reward = self._totals[over].T
        length, delivered = self._length[over], worlds["num_delivered_cargoes"][over]
        figures = {
            "coverage_rate": coverage / length,
            "real_coverage_rate": real_coverage / length,
            "mean_transport_rate": worlds["mean_transport_rate"][over],
            "target_reward": reward,
            "normalized_target_reward": reward / worlds.config.max_target_team_episode_reward,
            "steps_per_cargo": length / np.where(delivered > 0, delivered, np.nan),
            "length": length,
        }
        for channel in self._game.channels:
            members = max(channel.shape[1], 1)
            figures[f"{channel.team.label}_bytes_per_step"] = channel.bytes_sent[over] / (length * members)
        if self._task_team is not None and over.any():
            is_success = self._game.report().details.get("is_success", np.zeros(len(worlds)))
            figures |= {"task_return": (camera_reward, reward)[self._task_team], "success_rate": is_success[over]}
        for totals in (self._sums, *(meter.totals() for meter in self._meters)):
            figures |= {name: values[over] for name, values in totals.items()}
        figures[ENDING] = sum(worlds.private_rows(team)[over].sum(axis=(1, 2)) for team in Team)
        scores = np.zeros(len(worlds), self._dtype)
        for name, values in figures.items():
            scores[name][over] = values
        return scores


@kernel
def _add_rewards(
    start: int, stop: int, worlds: np.ndarray, length: np.ndarray, rewards: np.ndarray, sums: np.ndarray
) -> None:
    """Add the members' mean reward, in the worlds that have played since `_add_scores` last counted."""
    for world in range(start, stop):
        if world_at(worlds, world).step > length[world]:
            total = 0.0
            for member in range(rewards.shape[1]):
                total += rewards[world, member]
            sums[world] += total / rewards.shape[1]


@kernel
def _add_scores(
    start: int, stop: int, worlds: np.ndarray, scores: np.ndarray, totals: np.ndarray, length: np.ndarray
) -> None:
    for world in range(start, stop):
        step = world_at(worlds, world).step
        played = step - length[world]  # more than one under FrameSkip, none once it is over
        if played > 0:
            totals[world, 0] += played * scores[world, Score.coverage_rate.value]
            totals[world, 1] += played * scores[world, Score.real_coverage_rate.value]
            totals[world, 2] += scores[world, Score.target_team_reward.value]
            totals[world, 3] += scores[world, Score.camera_team_reward.value]
            length[world] = step
