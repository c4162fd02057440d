"""The only module through which `mate.legacy` reaches the engine, the environments and the insides of wrappers."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

from mate.agents.base import AgentBase
from mate.agents.runners.base import TeamRunner
from mate.agents.runners.objects import PHASE_METHODS, ObjectRunner
from mate.config import Config
from mate.constants import Team
from mate.core.worlds import Worlds
from mate.engine.actions import ActionReader
from mate.engine.bare_game import BareGame
from mate.engine.game import Start
from mate.engine.messaging.messages import Message, MessageBatch, as_messages
from mate.engine.observations import rescaling
from mate.engine.reports import Report
from mate.engine.states.legality import settle
from mate.envs.base import driver_of
from mate.envs.driver import ResetNeededError, as_pair
from mate.envs.registration import DEFAULT_ID, spec_of
from mate.envs.single import SingleEnv
from mate.envs.specs import apply_wrappers
from mate.utils.picture_size import Size
from mate.viewer.history import RenderCommunication, with_history
from mate.wrappers.action.controls import action_grid
from mate.wrappers.reward.measures import awaiting_cargo, journeys_of
from mate.wrappers.reward.soft_coverage import pair_scores

__all__ = [
    "DEFAULT_ID",
    "PHASE_METHODS",
    "ActionReader",
    "Edit",
    "Engine",
    "Report",
    "ResetNeededError",
    "action_grid",
    "apply_wrappers",
    "as_messages",
    "as_pair",
    "awaiting_cargo",
    "journeys_of",
    "pair_scores",
    "rescaling",
    "settle",
    "spec_of",
]

Edit = Callable[[Worlds], None]

_ROWS = np.arange(1)  # there is one world


class _EnvWithEdits(SingleEnv):
    """A single environment whose reset edits the new world before any agent sees it. Wrappers keep its class."""

    _edits: tuple[Edit, ...] = ()

    def _begin(self, start: Start, state: object, keep_the_rest: bool = False) -> None:
        if state is None and self._edits:
            start = start._replace(edits=self._edits)
        super()._begin(start, state, keep_the_rest)


class Engine:
    """A modern environment, with the parts of a step that the original's protocol needs separately.

    Attributes:
        env: The modern environment. Other modules use only its public interface.
        teams: The teams that its user plays.
        is_single: Whether the user plays only one member.
    """

    def __init__(self, env: _EnvWithEdits) -> None:
        self.env, self._driver = env, driver_of(env)
        self._outermost: Any = self._driver.game  # drawing adds another layer to the driver's game
        self.worlds: Worlds = self._outermost.worlds
        self.teams: tuple[Team, ...] = self._outermost.teams
        self.is_single: bool = self._outermost.controlled.is_single

    @classmethod
    def of(cls, config: Config) -> "Engine":
        """The bare game. It holds a layout already, as scripts read entities and states before their first reset."""
        env = _EnvWithEdits(BareGame(config, 1, np.dtype(np.float64), 1))
        env.reset(seed=0)
        return cls(env)

    def under(self, wrapper: Callable[..., Any], /, *args: object, **kwargs: object) -> "Engine":
        """The same world under one more modern wrapper."""
        return Engine(wrapper(self.env, *args, **kwargs))

    # Episodes

    def reset(self, seed: int | None, options: dict | None, edits: tuple[Edit, ...]) -> Any:
        """Begin an episode in a world that has been given these edits. Returns the observation."""
        self.env._edits = edits
        try:
            return self.env.reset(seed=seed, options=options)[0]
        finally:
            del self.env._edits

    def resume(self) -> None:
        """Allow further steps, even if the episode has ended or was begun through another stack."""
        self.worlds["terminated"][:] = self.worlds["truncated"][:] = 0
        self._driver.is_under_way = True

    @property
    def is_under_way(self) -> bool:
        return self._driver.is_under_way

    def read(self, action: object) -> None:
        """Check an action, and keep it for `advance`."""
        self._driver.read(action)

    def advance(self) -> tuple[Report, tuple]:
        """Play a step. Returns its report, and the observations of each of `teams`."""
        return self._driver.advance()[:2]

    def report(self) -> Report:
        return self._outermost.report()

    def observe(self) -> Any:
        return self.env._observation()

    def paint(self, size: Size) -> np.ndarray:
        return self.env._paint(0, size)

    def keep_history(self, arrow_duration: int | None) -> None:
        """From now on, remember what pictures need: trails, and with a duration the arrows of messages."""
        game = with_history(self._driver.game)
        if arrow_duration and not game.layers_of(RenderCommunication):
            game = RenderCommunication(game, arrow_duration)
        self._driver.game = game

    # The user's members

    def members(self, team: Team) -> list[int]:
        """The indices of the members of a team whom the user plays."""
        return list(self._outermost.controlled.indices(team, 0))

    def member_axes(self, team: Team) -> tuple[int, ...]:
        """The leading axes of the user's arrays for a team."""
        return self._outermost.controlled.shape(team)

    def action_space(self, team: Team) -> spaces.Space:
        """The action space of one member."""
        return self._outermost.action_spaces[team]

    # Wrappers

    @property
    def affected_teams(self) -> tuple[Team, ...]:
        """The teams to which the outermost wrapper applies."""
        return self._outermost.applies_to

    @property
    def reset_count(self) -> np.ndarray:
        """A writable view of the number of resets that the outermost wrapper, an auxiliary reward, has seen."""
        return self._outermost.memory["resets"][0, ...]

    @property
    def wrappers(self) -> list[object]:
        """An object for each wrapper, which serves only for comparisons."""
        return list(self._driver.game.layers)

    def is_among(self, started: list[object]) -> bool:
        """Whether the outermost wrapper is one of these `wrappers`."""
        return self._outermost in started

    def start_wrappers(self, started: list[object], former: "Engine | None") -> None:
        """Bring the wrappers that `started` lacks into this episode, with the memory of their likes in `former`."""
        game = self._driver.game
        known = {layer.state_id: layer for layer in former._driver.game.layers} if former else {}
        game.use_own_rules()
        for layer in game.layers:
            if layer in started:
                continue
            if layer.state_id in known:
                layer.load(_ROWS, known[layer.state_id].save(_ROWS))
            else:
                layer.start_afresh(_ROWS)
            started.append(layer)

    # Scripted agents

    def agent_objects(self, team: Team) -> list[AgentBase] | None:
        """The object that plays each member of a team, or None if compiled code plays them."""
        runner = self._runner(team)
        return runner._agents[0] if isinstance(runner, ObjectRunner) else None

    def agent_memory(self, team: Team) -> dict[str, Any]:
        """A copy of the memory of a team's compiled agents."""
        runner = self._runner(team)
        return runner.save(_ROWS) if runner else {}

    def _runner(self, team: Team) -> TeamRunner | None:
        parts = (part for layer in self._outermost.layers for part in vars(layer).values())
        return next((part for part in parts if isinstance(part, TeamRunner) and part.team is team), None)

    # Messages

    def use_own_rules(self) -> None:
        """Put this stack's rules on messages in force, also for what is sent through a layer inside it."""
        self._outermost.use_own_rules()

    def send_messages(self, messages: Sequence[Message]) -> None:
        """Queue messages. A copy of a broadcast that a script has routed itself stays ``broadcasting``."""
        self.use_own_rules()
        batches = []
        for channel in self._outermost.channels:
            if own := [message for message in messages if message.team == channel.team]:
                batch = MessageBatch.of_messages(own, members := channel.shape[1], 1)
                copies = [members if message.recipient is None else 1 for message in own]
                batch.envelopes["broadcasting"] |= np.repeat([bool(message.broadcasting) for message in own], copies)
                last, this = batch.envelopes[:-1], batch.envelopes[1:]  # it is paid for once
                goes_on = (this["sender"] == last["sender"]) & (this["recipient"] > last["recipient"])
                this["is_copy"] = goes_on & this["broadcasting"] & last["broadcasting"]
                batches.append((channel, batch))
        for channel, batch in batches:
            channel.post(batch)

    def inboxes(self, team: Team, which: str) -> list[list[Message]]:
        """Each member's messages: those ``"arrived"`` since the last step, the ``"unread"``, or the ``"last_step"``."""
        channel = self._outermost.channels[team]
        inboxes = getattr(channel, which).by_inbox(team)
        return [inboxes[0, member] for member in range(channel.shape[1])]

    def edges_since_step(self, team: Team) -> np.ndarray:
        """How many messages have gone from each sender to each recipient since the last step."""
        channel = self._outermost.channels[team]
        return channel.edges(channel.arrived)[0]

    def edges_of_step(self, team: int) -> np.ndarray | None:
        """The same counts for the step that was just played, or None if nobody talked."""
        channel = self._outermost.channels[team]
        return channel.edges(batch)[0] if len(batch := channel.last_step) else None
