"""`Stack`: plays a modern environment, with all wrappers up to some layer, by the original's protocol."""

import copy
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mate.constants import Team
from mate.core.records import TEAM_REWARD_SCORES, Score
from mate.errors import MateError
from mate.legacy.counters import count_step
from mate.legacy.engine import Engine, Report, ResetNeededError, as_pair
from mate.legacy.infos import Info, RewardTerms, add_messages, add_training_information
from mate.legacy.world import World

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
        self.started: list[object] = []  # the wrappers whose memory is of this episode


class Stack:
    """A step through it passes no other layer, so it can only stand for layers that no user has changed."""

    def __init__(self, engine: Engine, session: Session) -> None:
        self.session, self.world = session, World(engine.worlds)
        self._members = [range(self.world.worlds.counts[team]) for team in Team]
        self.past_edges = [np.zeros((len(members), len(members)), int) for members in self._members]
        self._max_reward = engine.worlds.config.max_target_team_episode_reward
        self.inner: Stack | None = None
        self.arguments: dict[str, object] = {}
        self.engine = engine
        self.is_direct = True  # if not, its layer steps the one inside it in Python

        # Wrappers set these, for themselves and all outside them.
        self.team: Team | None = None  # the user's, if that is only one
        self.lists_members = self.delivery_is_done = self.has_training_information = False
        self.reward_terms: dict[Team, RewardTerms] = {}

    @property
    def teams(self) -> tuple[Team, ...]:
        """The teams that the user plays. A user's `SingleTeamHelper` may play one that the engine leaves to it."""
        return tuple(Team) if self.team is None else (self.team,)

    def around(self, engine: Engine, arguments: dict[str, object]) -> "Stack":
        """The stack of a wrapper just outside, which has made this modern environment with these arguments."""
        stack = copy.copy(self)
        stack.inner, stack.arguments, stack.reward_terms = self, arguments, dict(self.reward_terms)
        stack.engine, stack.is_direct = engine, True
        return stack

    def reset(self, options: dict | None) -> Any:
        session, world = self.session, self.world
        observation = self.engine.reset(session.next_seed, options, world.reset_edits())
        session.next_seed, session.started = None, self.engine.wrappers
        session.latest, session.running = self, self if self.engine.is_under_way else None
        world.note_reset()
        for edges in self.past_edges:
            edges.fill(0)
        return (observation, {}) if session.new_step_api else observation

    def start_wrappers(self, former: "Stack | None" = None) -> None:
        """Bring wrappers that missed the reset into this episode, with the memory of those in a `former` stack."""
        if self.session.latest is None:
            raise ResetNeededError("there is no episode yet: call reset() first")
        self.engine.start_wrappers(self.session.started, former.engine if former else None)

    def _resume(self) -> None:
        """The original could be stepped through any layer, and on after the end of an episode."""
        self.start_wrappers()
        self.engine.resume()
        self.session.latest = self.session.running = self

    def step(self, action: object) -> tuple:
        session, world, engine = self.session, self.world, self.engine
        if session.running is not self:
            self._resume()
        if world.copies:
            world.current()
            world.copies.clear()
        try:
            engine.read(action)
        except MateError:
            self._read_reshaped(action)
        report, observations = engine.advance()
        count_step(world.worlds.raw, world.counters)

        scores = report.scores.tolist()[0]
        terminated, truncated = scores[_TERMINATED] > 0, scores[_TRUNCATED] > 0
        if terminated or truncated:
            session.running = None
        ends = (terminated, truncated) if session.new_step_api else (terminated or truncated,)
        if len(engine.teams) == 1:
            team = engine.teams[0]
            self._count_messages(1 - team)
            return observations[0], *self._outcome(team, report, scores, ends)
        outcomes = [self._outcome(team, report, scores, ends) for team in engine.teams]
        rewards, *by_team, infos = zip(*outcomes, strict=True)
        return observations, rewards, *(by_team if self.lists_members else ends), infos

    def _count_messages(self, team: int) -> np.ndarray | None:
        if (edges := self.engine.edges_of_step(team)) is not None:
            self.past_edges[team] += edges
        return edges

    def infos(self, team: Team) -> list[Info]:
        """A team's infos of the last step."""
        report = self.engine.report()
        return self._infos(team, report, report.scores.tolist()[0], self.engine.edges_of_step(team))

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
            add_messages(infos, self.engine.inboxes(team, "last_step"), edges)
        if self.has_training_information:
            add_training_information(infos, report.details, team, self._members[team])
        if terms := self.reward_terms.get(team):
            terms.add_to(infos, report.details[_LABELS[team]])
        return infos

    def _outcome(self, team: Team, report: Report, scores: list[float], ends: tuple[bool, ...]) -> tuple:
        """One team's reward, its `ends` and its infos."""
        infos = self._infos(team, report, scores, self._count_messages(team))
        is_single, is_shaped, count = self.engine.is_single, team in self.reward_terms, len(infos)
        raw_reward = scores[_REWARDS[team]]
        rewards = report.details[_LABELS[team]]["reward"].tolist()[0] if is_shaped else [raw_reward] * count
        if not (self.lists_members or is_single):
            return sum(rewards) / count if is_shaped else raw_reward, *ends, infos
        dones = [[end] * count for end in ends]
        if self.delivery_is_done and team is Team.TARGET:
            dones[0] = self.world.worlds["targets"]["has_delivered"][0].tolist()
        if is_single:
            (member,) = self.engine.members(team)
            return tuple(values[member] for values in (rewards, *dones, infos))
        return rewards, *dones, infos

    def reverse_action(self, action: object) -> Any:
        engine = self.engine
        if len(engine.teams) > 1:
            return tuple(self._reverse_part(part, team) for team, part in zip(Team, as_pair(action), strict=True))
        try:
            return engine.env.reverse_action(in_shape(action, (*engine.member_axes(engine.teams[0]), 2)))
        except MateError:
            if not (self.inner and isinstance(action, tuple) and len(action) == len(Team)):
                raise
        return self.inner.reverse_action(action)

    def _reverse_part(self, moves: Any, team: Team) -> np.ndarray | None:
        """`group_step` has already put its moves on a grid, where the original's left that to `reverse_action`."""
        count = len(self._members[team])
        if not self.engine.action_space(team).shape and np.shape(moves) == (count,):
            return np.asarray(moves)
        pair = [in_shape(moves, (count, 2)) if each is team else None for each in Team]
        return self.engine.env.reverse_action(pair)[team]

    def _read_reshaped(self, action: object) -> None:
        """The original also took a team's actions flat, or as a column."""
        engine = self.engine
        shapes = [engine.member_axes(team) + (engine.action_space(team).shape or ()) for team in engine.teams]
        is_pair = len(shapes) > 1
        engine.read(tuple(map(in_shape, as_pair(action), shapes)) if is_pair else in_shape(action, shapes[0]))


def in_shape(actions: Any, shape: tuple[int, ...]) -> Any:
    """Actions that are flat, or have spare axes of length one, in this shape. Others are left to be refused."""
    try:
        array = np.squeeze(actions)
    except ValueError:
        return actions
    fits = array.shape == shape or (array.ndim < 2 and array.size == math.prod(shape))
    return array.reshape(shape) if fits else actions
