"""Agents that become one of several others, for a whole episode and as a whole team."""

import copy
import secrets
from collections.abc import Iterable, Sequence
from typing import TypeVar, cast

import numpy as np

from mate.agents.base import AgentBase, CameraAgentBase, TargetAgentBase, seed_for_episode, take_turn
from mate.agents.lineup import Lineup
from mate.agents.registry import AgentLike, Player, find_player
from mate.engine.infos import Info
from mate.engine.messaging.messages import Message
from mate.errors import MateError, real_number, whole_number
from mate.jit.decorators import kernel
from mate.jit.rng import as_key, branch, branches, fraction, label
from mate.jit.stages import Eager, Stages

Item = TypeVar("Item")
_STREAM = label("mixture")


class MixtureAgent(AgentBase):
    """As an object, it hands every call on to its own copy of the candidate that was drawn."""

    current_agent: AgentBase

    def __init__(
        self,
        candidates: Iterable[AgentLike],
        weights: Iterable[float] | None = None,
        mixture_seed: int | None = None,
        seed: int | None = None,
    ) -> None:
        players = [find_player(candidate, self.TEAM) for candidate in _listed("candidates", candidates)]
        if not players:
            raise MateError("a mixture needs at least one candidate")
        self.candidates = [copy.deepcopy(player) if isinstance(player, AgentBase) else player for player in players]
        self.weights = _as_shares([1.0] * len(players) if weights is None else weights, len(players))
        super().__init__(seed)

        # Clones keep these, and so a team draws alike without talking.
        mixture_seed = seed if mixture_seed is None else whole_number("mixture_seed", mixture_seed)
        self._team_seed = secrets.randbits(64) if mixture_seed is None else as_key(int(mixture_seed))

    def seed(self, seed: int | None = None) -> None:
        super().seed(seed)
        for agent in self._agents():
            agent.seed(int(self.np_random.integers(2**63)))

    def reset(self, observation: np.ndarray) -> None:
        if len(self._agents()) < len(self.candidates):
            raise MateError(
                f"{type(self).__name__} holds a team policy or a Lineup, which can't play one member at a time; "
                "give the mixture itself, not a subclass, to an environment or a match"
            )
        super().reset(observation)
        add_draw(Eager(1, 1), self, np.array([self._team_seed], np.uint64), None, choice := np.zeros(1, np.int64))
        self.current_agent = self._agents()[choice[0]]
        self._team_seed = int(branches(self._team_seed, 0))
        self.current_agent.reset(observation)

    def observe(self, observation: np.ndarray, info: Info | None = None) -> None:
        super().observe(observation, info)
        self.current_agent.observe(observation, info)

    def send_requests(self) -> Iterable[Message]:
        self._require_reset()
        return self.current_agent.send_requests()

    def receive_requests(self, messages: Sequence[Message]) -> None:
        self._require_reset()
        super().receive_requests(messages)
        self.current_agent.receive_requests(messages)

    def send_responses(self) -> Iterable[Message]:
        self._require_reset()
        return self.current_agent.send_responses()

    def receive_responses(self, messages: Sequence[Message]) -> None:
        self._require_reset()
        super().receive_responses(messages)
        self.current_agent.receive_responses(messages)

    def act(self, observation: np.ndarray, info: Info | None = None, deterministic: bool | None = None) -> object:
        self.check_inputs(observation, info)
        return take_turn(self.current_agent, observation, info, deterministic)

    def _seed_for_episode(self, own_seed: int, team_seed: int) -> None:
        """A candidate gets the seeds that it would get alone, and so plays the same episode."""
        super()._seed_for_episode(own_seed, team_seed)
        self._team_seed = team_seed
        for agent in self._agents():
            seed_for_episode(agent, own_seed, team_seed)

    def _agents(self) -> list[AgentBase]:
        return [player for player in self.candidates if isinstance(player, AgentBase)]


class MixtureCameraAgent(MixtureAgent, CameraAgentBase):
    """Draws a candidate for each episode, which then plays every camera. Built-in ones still run compiled.

    Args:
        candidates: Names, agent objects (which are copied), policies, lineups or other mixtures.
        weights: How likely each is. By default all are equally so.
        mixture_seed: For the draws, when you drive the agents yourself; by default `seed`. A team draws
            alike if it shares this, as one that is made by :meth:`spawn` does.
        seed: For the candidates' random numbers.

    >>> cameras = mate.MixtureCameraAgent(["greedy", "random"], weights=[3, 1])
    >>> cameras.weights
    array([0.75, 0.25])
    >>> envs = mate.MultiTarget(mate.make_vec("MATE-4v8-9-v0", num_envs=64), cameras)
    """


class MixtureTargetAgent(MixtureAgent, TargetAgentBase):
    """As :class:`MixtureCameraAgent`, for targets."""


def add_draw(
    stages: Stages, mixture: MixtureAgent, keys: np.ndarray, team: np.uint64 | None, choices: np.ndarray
) -> None:
    """Fill in a candidate's index for each team's seed. That is its key, or branches off its key by `team`."""
    ends = np.cumsum(mixture.weights)
    stages.add(_draw, keys, team, _depth_of(mixture), ends / ends[-1], choices)


@kernel
def _draw(
    start: int, stop: int, keys: np.ndarray, team: np.uint64 | None, depth: int, ends: np.ndarray, choices: np.ndarray
) -> None:
    """A mixture within a mixture has another `depth`, and so its own draw."""
    for index in range(start, stop):
        seed = keys[index] if team is None else branch(keys[index], team)
        share, choices[index] = fraction(branch(branch(seed, _STREAM), depth)), 0
        for end in ends:
            choices[index] += end <= share


def players_in(player: Player) -> list[Player]:
    """The player itself or, for a mixture or a lineup, all who may play for it."""
    parts = _parts_of(player)
    return [found for part in parts for found in players_in(part)] if parts else [player]


def _parts_of(player: Player) -> Sequence[Player]:
    if isinstance(player, Lineup):
        return cast(Sequence[Player], player.agents)
    return player.candidates if isinstance(player, MixtureAgent) else ()


def _depth_of(player: Player) -> int:
    return isinstance(player, MixtureAgent) + max(map(_depth_of, _parts_of(player)), default=0)


def _listed(name: str, values: Iterable[Item]) -> list[Item]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise MateError(f"a mixture's {name} must be a list, not {values!r}")
    return list(values)


def _as_shares(weights: Iterable[float], count: int) -> np.ndarray:
    shares = np.array([real_number("a mixture's weight", weight, 0, 1e300) for weight in _listed("weights", weights)])
    if len(shares) != count:
        raise MateError(f"a mixture has {count} candidates but {len(shares)} weights")
    if not shares.any():
        raise MateError("a mixture needs a weight above 0")
    return shares / shares.sum()
