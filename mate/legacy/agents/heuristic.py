"""The heuristic agents, with those of the original's attributes that their compiled planner has."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

import mate
from mate.layout import HEADER
from mate.legacy.agents.base import CameraAgentBase
from mate.legacy.agents.greedy import GreedyTargetAgent
from mate.legacy.agents.scripted import BuiltInAgent, remembered_pair
from mate.legacy.attributes import Computed, Unsupported

__all__ = ["HeuristicCameraAgent", "HeuristicTargetAgent"]

Poses = defaultdict[int, tuple[float | None, float | None]]

_PLANNER = 0
_INDEX = [column.name for column in HEADER].index("index")
_NO_TABLES = "the planner scores poses as it needs them; get_joint_goal_state() gives its choice"


def _no_pose() -> tuple[None, None]:
    return None, None


def _poses_in(responses: Iterable[mate.Message]) -> Poses:
    return defaultdict(_no_pose, {message.recipient or 0: message.content for message in responses})


def _observations_heard(agent: "HeuristicCameraAgent") -> dict[int, np.ndarray] | None:
    return {message.sender: message.content for message in agent.last_requests} or None


def _states_heard(agent: "HeuristicCameraAgent") -> dict[int, mate.CameraStatePrivate] | None:
    own, heard = agent.observation_slices and agent.observation_slices["self_state"], _observations_heard(agent) or {}
    return {member: mate.CameraStatePrivate(observation[own], member) for member, observation in heard.items()} or None


class HeuristicCameraAgent(BuiltInAgent, CameraAgentBase, mate.HeuristicCameraAgent):
    """`mate.HeuristicCameraAgent`."""

    _REFUSED = ("calculate_scores", "get_joint_goal_state", "controller_index")

    controller_index = _PLANNER
    joint_goal_state: Poses | None = None
    joint_observation, camera_states = Computed(_observations_heard), Computed(_states_heard)
    prev_action = remembered_pair("last_turn", "last_zoom")
    calculate_scores, scores, state_mesh, coord_grid = (Unsupported(_NO_TABLES) for _ in range(4))

    def reset(self, observation: np.ndarray) -> None:
        super().reset(observation)
        self.joint_goal_state = None

    def send_responses(self) -> Iterable[mate.Message]:
        messages = list(super().send_responses())
        if self.index == self.controller_index:
            self.joint_goal_state = _poses_in(messages)
        return messages

    def get_joint_goal_state(
        self, camera_states: Sequence[mate.CameraStatePrivate], target_states: Sequence[mate.TargetStatePublic]
    ) -> Poses:
        """The ``(orientation, viewing_angle)`` to move towards, by index, for each camera with a target in reach."""
        # A planner of its own is told what these cameras would observe.
        scenes = {state.index: self._scene(state, target_states) for state in camera_states}
        planner, scene = mate.HeuristicCameraAgent(int(self.np_random.integers(2**63))), self._scene(self.state, ())
        scene[_INDEX] = _PLANNER
        planner.reset(scene)
        planner.observe(scene)
        planner.receive_requests([mate.Message(member, _PLANNER, seen, self.TEAM) for member, seen in scenes.items()])
        return _poses_in(planner.send_responses())


class HeuristicTargetAgent(GreedyTargetAgent, mate.HeuristicTargetAgent):
    """`mate.HeuristicTargetAgent`."""

    _REFUSED = ("goal", "goal_location")
