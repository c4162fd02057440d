"""`Stack`: plays a modern environment, with all wrappers up to some layer, by the original's protocol."""

import copy
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mate.constants import Team
from mate.core.records import TEAM_REWARD_SCORES, Score
from mate.engine.game import Game, Report
from mate.engine.infos import Info
from mate.envs.base import driver_of, game_of
from mate.envs.driver import ResetNeededError, as_pair
from mate.errors import MateError
from mate.legacy.counters import count_step
from mate.legacy.engine import Engine
from mate.legacy.infos import RewardTerms, add_training_information
from mate.legacy.messages import add_messages, edges_of_step
from mate.legacy.world import World

ROWS = np.arange(1)

# Looking these up in their enums would be a tenth of a step.
_LABELS = tuple(team.label for team in Team)
_REWARDS = tuple(map(int, TEAM_REWARD_SCORES))
_TERMINATED, _TRUNCATED = int(Score.terminated), int(Score.truncated)


class Session:
    """What all layers of one environment share, whatever map is loaded."""

    def __init__(self, new_step_api: bool) -> None:
        self.new_step_api = new_step_api
        self.is_seeded = False  # entropy is fetched at the first reset, so copies that were made before it differ
        self.next_seed: int | None = None
        self.arrow_duration: int | None = None  # of a RenderCommunication
        # Once a script holds a dict that it may edit, these run before each step, and with True before each reset.
        self.watches: dict[str, Callable[[bool], None]] = {}
        self.note_new_map()

    def note_new_map(self) -> None:
        self.latest: Stack | None = None  # the one that played last
        self.running: Stack | None = None  # the same, while it can go on with no further check
        self.started: list[Game] = []  # the wrappers whose memory is of this episode


class Stack:
    """A step through it passes no other layer, so it can only stand for layers that no user has changed."""

    def __init__(self, engine: Engine, session: Session) -> None:
        self.session, self.world = session, World(game_of(engine).worlds)
        self._members = [range(self.world.worlds.counts[team]) for team in Team]
        self.past_edges = [np.zeros((len(members), len(members)), int) for members in self._members]
        self._max_reward = engine.config.max_target_team_episode_reward
        self.inner: Stack | None = None
        self.arguments: dict[str, object] = {}
        self.attach(engine)

        # Wrappers set these, for themselves and all outside them.
        self.team: Team | None = None  # the user's, if that is only one
        self.lists_members = self.delivery_is_done = self.has_training_information = False
        self.reward_terms: dict[Team, RewardTerms] = {}

    def attach(self, engine: Engine) -> None:
        self.engine, self.driver = engine, driver_of(engine)
        self.outermost = self.driver.game  # drawing adds another layer to the driver's
        self.is_direct = True  # if not, its layer steps the one inside it in Python

    def around(self, engine: Engine, arguments: dict[str, object]) -> "Stack":
        """The stack of a wrapper just outside, which has made this modern environment with these arguments."""
        stack = copy.copy(self)
        stack.inner, stack.arguments, stack.reward_terms = self, arguments, dict(self.reward_terms)
        stack.attach(engine)
        return stack

    def reset(self, options: dict | None) -> Any:
        session, world = self.session, self.world
        observation = self.engine.begin(session.next_seed, options, world.reset_edits())
        session.next_seed, session.started = None, list(self.driver.game.layers)
        session.latest, session.running = self, self if self.driver.is_under_way else None
        world.note_reset()
        for edges in self.past_edges:
            edges.fill(0)
        return (observation, {}) if session.new_step_api else observation

    def start_wrappers(self, former: "Stack | None" = None) -> None:
        """Bring wrappers that missed the reset into this episode, with the memory of those in a `former` stack."""
        session, game = self.session, self.driver.game
        if session.latest is None:
            raise ResetNeededError("there is no episode yet: call reset() first")
        known = {layer.state_id: layer for layer in former.driver.game.layers} if former else {}
        game.use_own_rules()
        for layer in game.layers:
            if layer in session.started:
                continue
            if layer.state_id in known:
                layer.load(ROWS, known[layer.state_id].save(ROWS))
            else:
                layer.start_afresh(ROWS)
            session.started.append(layer)

    def _resume(self) -> None:
        """The original could be stepped through any layer, and on after the end of an episode."""
        self.start_wrappers()
        worlds = self.world.worlds
        worlds["terminated"][:] = worlds["truncated"][:] = 0
        self.session.latest = self.session.running = self
        self.driver.is_under_way = True

    def step(self, action: object) -> tuple:
        session, world, game = self.session, self.world, self.driver.game
        if session.running is not self:
            self._resume()
        if world.copies:
            world.current()
            world.copies.clear()
        try:
            self.driver.read(action)
        except MateError:
            self._read_reshaped(action)
        report, observations = self.driver.advance()
        count_step(world.worlds.raw, world.counters)

        scores = report.scores.tolist()[0]
        terminated, truncated = scores[_TERMINATED] > 0, scores[_TRUNCATED] > 0
        if terminated or truncated:
            session.running = None
        ends = (terminated, truncated) if session.new_step_api else (terminated or truncated,)
        if len(game.teams) == 1:
            team = game.teams[0]
            self._count_messages(1 - team)
            return observations[0], *self._outcome(team, report, scores, ends)
        rewards, *by_team, infos = zip(*(self._outcome(team, report, scores, ends) for team in game.teams), strict=True)
        return observations, rewards, *(by_team if self.lists_members else ends), infos

    def _count_messages(self, team: int) -> np.ndarray | None:
        if (edges := edges_of_step(self.outermost.channels[team])) is not None:
            self.past_edges[team] += edges
        return edges

    def infos(self, team: Team) -> list[Info]:
        """A team's infos of the last step."""
        report = self.outermost.report()
        return self._infos(team, report, report.scores.tolist()[0], edges_of_step(self.outermost.channels[team]))

    def _infos(self, team: Team, report: Report, scores: list[float], edges: np.ndarray | None) -> list[Info]:
        coverage, real_coverage, transport, delivered, camera_reward, target_reward, _, _ = scores
        reward = target_reward if team else camera_reward
        shared: Info = {
            "raw_reward": reward,
            "normalized_raw_reward": reward / self._max_reward,
            "messages": None,
            "out_communication_edges": 0,
            "in_communication_edges": 0,
            "coverage_rate": coverage,
            "real_coverage_rate": real_coverage,
            "mean_transport_rate": transport,
            "num_delivered_cargoes": int(delivered),
        }
        infos = []
        for _ in self._members[team]:
            shared["messages"] = []
            infos.append(shared.copy())
        if edges is not None:
            add_messages(infos, self.outermost.channels[team], edges)
        if self.has_training_information:
            add_training_information(infos, report.details, team, self._members[team])
        if terms := self.reward_terms.get(team):
            terms.add_to(infos, report.details[_LABELS[team]])
        return infos

    def _outcome(self, team: Team, report: Report, scores: list[float], ends: tuple[bool, ...]) -> tuple:
        """One team's reward, its `ends` and its infos."""
        infos = self._infos(team, report, scores, self._count_messages(team))
        controlled, is_shaped, count = self.outermost.controlled, team in self.reward_terms, len(infos)
        raw_reward = scores[_REWARDS[team]]
        rewards = report.details[_LABELS[team]]["reward"].tolist()[0] if is_shaped else [raw_reward] * count
        if not (self.lists_members or controlled.is_single):
            return sum(rewards) / count if is_shaped else raw_reward, *ends, infos
        dones = [[end] * count for end in ends]
        if self.delivery_is_done and team is Team.TARGET:
            dones[0] = self.world.worlds["targets"]["has_delivered"][0].tolist()
        if controlled.is_single:
            (member,) = controlled.indices(team, 0)
            return tuple(values[member] for values in (rewards, *dones, infos))
        return rewards, *dones, infos

    def reverse_action(self, action: object) -> Any:
        game = self.outermost
        if len(game.teams) > 1:
            return tuple(self._reverse_part(part, team) for team, part in zip(Team, as_pair(action), strict=True))
        try:
            return self.engine.reverse_action(in_shape(action, (*game.controlled.shape(game.teams[0]), 2)))
        except MateError:
            if not (self.inner and isinstance(action, tuple) and len(action) == len(Team)):
                raise
        return self.inner.reverse_action(action)

    def _reverse_part(self, moves: Any, team: Team) -> np.ndarray | None:
        """`group_step` has already put its moves on a grid, where the original's left that to `reverse_action`."""
        count = len(self._members[team])
        if not self.outermost.action_spaces[team].shape and np.shape(moves) == (count,):
            return np.asarray(moves)
        return self.engine.reverse_action([in_shape(moves, (count, 2)) if each is team else None for each in Team])[
            team
        ]

    def _read_reshaped(self, action: object) -> None:
        """The original also took a team's actions flat, or as a column."""
        game = self.driver.game
        shapes = [game.controlled.shape(team) + (game.action_spaces[team].shape or ()) for team in game.teams]
        is_pair = len(shapes) > 1
        self.driver.read(tuple(map(in_shape, as_pair(action), shapes)) if is_pair else in_shape(action, shapes[0]))


def in_shape(actions: Any, shape: tuple[int, ...]) -> Any:
    """Actions that are flat, or have spare axes of length one, in this shape. Others are left to be refused."""
    try:
        array = np.squeeze(actions)
    except ValueError:
        return actions
    fits = array.shape == shape or (array.ndim < 2 and array.size == math.prod(shape))
    return array.reshape(shape) if fits else actions
