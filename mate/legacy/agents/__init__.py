"""The original's agents, each in the module that it had there."""

from mate.legacy.agents.base import CameraAgentBase, TargetAgentBase
from mate.legacy.agents.greedy import GreedyCameraAgent, GreedyTargetAgent
from mate.legacy.agents.heuristic import HeuristicCameraAgent, HeuristicTargetAgent
from mate.legacy.agents.mixture import MixtureCameraAgent, MixtureTargetAgent
from mate.legacy.agents.naive import NaiveCameraAgent, NaiveTargetAgent
from mate.legacy.agents.random import RandomCameraAgent, RandomTargetAgent
from mate.legacy.agents.utils import (
    CameraStatePrivate,
    CameraStatePublic,
    ObstacleState,
    TargetStatePrivate,
    TargetStatePublic,
    convert_coordinates,
    normalize_observation,
    rescale_observation,
    split_observation,
)

__all__ = [
    "CameraAgentBase",
    "CameraStatePrivate",
    "CameraStatePublic",
    "GreedyCameraAgent",
    "GreedyTargetAgent",
    "HeuristicCameraAgent",
    "HeuristicTargetAgent",
    "MixtureCameraAgent",
    "MixtureTargetAgent",
    "NaiveCameraAgent",
    "NaiveTargetAgent",
    "ObstacleState",
    "RandomCameraAgent",
    "RandomTargetAgent",
    "TargetAgentBase",
    "TargetStatePrivate",
    "TargetStatePublic",
    "convert_coordinates",
    "normalize_observation",
    "rescale_observation",
    "split_observation",
]
