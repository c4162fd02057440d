"""The expert target's kernels, its script and its agent object."""

import numpy as np

from mate.agents.base import TargetAgentBase
from mate.agents.expert.targets.conduct import decide
from mate.agents.expert.targets.letters import LETTER, WIDTH, Bulletins, is_due, read, write
from mate.agents.expert.targets.memory import CAMERA, MEMBER, MIND, OBSTACLE, look_around
from mate.agents.script import Cast, Script, ScriptedAgent, take_flagged
from mate.agents.senses import own_target
from mate.core.jit import kernel
from mate.core.views import record_at
from mate.messaging.messages import RESPONSES, Letters


@kernel
def _observe(
    start: int,
    stop: int,
    observations: np.ndarray,
    active: np.ndarray,
    minds: np.ndarray,
    cameras: np.ndarray,
    obstacles: np.ndarray,
    teams: np.ndarray,
    drafts: np.ndarray,
    writes: np.ndarray,
) -> None:
    for world in range(start, stop):
        for member in range(minds.shape[1] if active[world] else 0):
            seat = world, member
            look_around(minds[seat], cameras[seat], obstacles[seat], teams[seat], observations[seat])
            if is_due(minds[seat]):
                letter = record_at(drafts[seat], 0, LETTER)
                write(letter, minds[seat], cameras[seat], obstacles[seat], teams[seat])
                writes[seat] = True


@kernel
def _read(
    envelopes: np.ndarray,
    payload: np.ndarray,
    minds: np.ndarray,
    cameras: np.ndarray,
    obstacles: np.ndarray,
    teams: np.ndarray,
) -> None:
    for index in range(len(envelopes)):
        seat, sender = (envelopes[index].world, envelopes[index].recipient), envelopes[index].sender
        if sender != minds[seat].index:
            read(record_at(payload[index], 0, LETTER), minds[seat], teams[seat][sender], cameras[seat], obstacles[seat])


@kernel
def _act(
    start: int,
    stop: int,
    observations: np.ndarray,
    active: np.ndarray,
    minds: np.ndarray,
    cameras: np.ndarray,
    obstacles: np.ndarray,
    teams: np.ndarray,
    actions: np.ndarray,
) -> None:
    for world in range(start, stop):
        for member in range(minds.shape[1] if active[world] else 0):
            seat = world, member
            move = decide(minds[seat], own_target(observations[seat]), cameras[seat], obstacles[seat], teams[seat])
            actions[world, member, 0], actions[world, member, 1] = move


class _ExpertTargetScript(Script):
    READS = "obstacle"
    TALKS_IN = (RESPONSES,)
    GRAIN = 16
    codec = Bulletins()

    def __init__(self, cast: Cast) -> None:
        super().__init__(cast, MIND)
        self._cameras = cast.remember("cameras", CAMERA, cast.counts.cameras)
        self._obstacles = cast.remember("obstacles", OBSTACLE, cast.counts.obstacles)
        self._teams = cast.remember("teams", MEMBER, cast.counts.targets)
        self._drafts = cast.remember("drafts", np.float64, WIDTH)
        self._writes = cast.remember("writes", bool)

    @property
    def _knowledge(self) -> tuple[np.ndarray, ...]:
        return self.minds, self._cameras, self._obstacles, self._teams

    def observe(self, observations: np.ndarray, active: np.ndarray) -> None:
        self._run(_observe, observations, active, *self._knowledge, self._drafts, self._writes)

    def send(self, phase: int, observations: np.ndarray) -> Letters | None:
        if (envelopes := take_flagged(self._writes)) is None:
            return None
        return Letters(envelopes, self._drafts[envelopes["world"], envelopes["sender"]], self.codec)

    def receive(self, phase: int, letters: Letters) -> None:
        _read(letters.envelopes, letters.payload, *self._knowledge)

    def act(self, observations: np.ndarray, active: np.ndarray, actions: np.ndarray) -> None:
        self._run(_act, observations, active, *self._knowledge, actions)


class ExpertTargetAgent(ScriptedAgent, TargetAgentBase):
    """The strongest built-in target. Decoys draw the cameras inwards, while the rest take the least watched way.

    Every fourth step it broadcasts ``{"non_empty_warehouses": set, "bulletin": array}`` as a response. A member
    that hears from nobody carries cargo like the others. With decoys, episodes last up to twice as long.

    Args:
        seed: For its random numbers.

    >>> targets = mate.ExpertTargetAgent()
    >>> result = mate.run_match("2v4-9", "greedy", targets, episodes=4)
    >>> result.normalized_target_reward.mean > 0.7
    True
    """

    def _script(self, cast: Cast) -> Script:
        return _ExpertTargetScript(cast)
