"""The Multi-Agent Tracking Environment: cameras that track targets that haul cargo.

The names in ``__all__`` are the public interface. The modules behind them are private, and may change.
"""

import functools as _functools
import typing as _typing

from mate import errors as _errors
from mate.agents.base import CameraAgentBase, TargetAgentBase
from mate.agents.expert.cameras.agent import ExpertCameraAgent
from mate.agents.expert.targets.agent import ExpertTargetAgent
from mate.agents.greedy_camera import GreedyCameraAgent
from mate.agents.greedy_target import GreedyTargetAgent
from mate.agents.heuristic.camera import HeuristicCameraAgent
from mate.agents.heuristic.target import HeuristicTargetAgent
from mate.agents.lineup import Lineup
from mate.agents.mixture import MixtureCameraAgent, MixtureTargetAgent
from mate.agents.naive import NaiveCameraAgent, NaiveTargetAgent
from mate.agents.random import RandomCameraAgent, RandomTargetAgent
from mate.agents.registry import load_agent
from mate.agents.states import (
    CameraStatePrivate,
    CameraStatePublic,
    ObstacleState,
    TargetStatePrivate,
    TargetStatePublic,
)
from mate.agents.waypoint import WaypointTargetAgent
from mate.config import Config
from mate.constants import Team
from mate.engine.messaging.messages import Message
from mate.engine.states import States
from mate.envs.groups import group_act, group_communicate, group_observe, group_reset, group_step
from mate.envs.registration import env, make, make_vec, parallel_env
from mate.envs.registration import register_presets as _register_presets
from mate.envs.specs import WrapperSpec
from mate.envs.wrappers import on_environments as _public
from mate.envs.wrappers.checker import check_wrapper
from mate.envs.wrappers.user_class import Wrapper
from mate.errors import MateError
from mate.evaluation.hindsight.runner import hindsight
from mate.evaluation.recording import record_episode
from mate.evaluation.runner import run_match
from mate.evaluation.tournament.runner import run_tournament
from mate.layout import observation_slices_of
from mate.learning import training_envs
from mate.policies.context import PolicyContext
from mate.policies.policy import Policy
from mate.tasks import Bearing, Contact, Distance, Sees, Task, register_task
from mate.trajectory import Trajectory, export_to_minari
from mate.trajectory import recorder as _recorder
from mate.version import __version__
from mate.viewer import history as _history
from mate.viewer import live as _live
from mate.wrappers import advisor as _advisor
from mate.wrappers import camera_metrics as _camera_metrics
from mate.wrappers import roles as _roles
from mate.wrappers.action import controls as _controls
from mate.wrappers.action import frame_skip as _frame_skip
from mate.wrappers.action import goals as _goals
from mate.wrappers.action import selection as _selection
from mate.wrappers.communication import bandwidth as _bandwidth
from mate.wrappers.communication import bursty_loss as _bursty_loss
from mate.wrappers.communication import callbacks as _callbacks
from mate.wrappers.communication import losses as _losses
from mate.wrappers.observation import camera_scan as _camera_scan
from mate.wrappers.observation import coordinates as _coordinates
from mate.wrappers.observation import entities as _entities
from mate.wrappers.observation import failure as _failure
from mate.wrappers.observation import flat as _flat
from mate.wrappers.observation import goal_bits as _goal_bits
from mate.wrappers.observation import information as _information
from mate.wrappers.observation import sight as _sight
from mate.wrappers.observation import tracks as _tracks
from mate.wrappers.reward import auxiliary as _rewards

EnhancedObservation = _public(_sight.EnhancedObservation)
SharedFieldOfView = _public(_sight.SharedFieldOfView)
PartialObservation = _public(_sight.PartialObservation)
CameraFailure = _public(_failure.CameraFailure)
WarehouseGoalBits = _public(_goal_bits.WarehouseGoalBits)
RelativeCoordinates = _public(_coordinates.RelativeCoordinates)
RescaledObservation = _public(_coordinates.RescaledObservation)
EntityObservation = _public(_entities.EntityObservation)
OpponentTracks = _public(_tracks.OpponentTracks)
FlatEntities = _public(_flat.FlatEntities)
CameraScan = _public(_camera_scan.CameraScan)
CameraMetrics = _public(_camera_metrics.CameraMetrics)
MoreTrainingInformation = _public(_information.MoreTrainingInformation)

DiscreteCamera = _public(_controls.DiscreteCamera)
DiscreteTarget = _public(_controls.DiscreteTarget)
GoalControl = _public(_goals.GoalControl)
RescaledAction = _public(_controls.RescaledAction)
TargetSelection = _public(_selection.TargetSelection)
FrameSkip = _public(_frame_skip.FrameSkip)

Advisor = _public(_advisor.Advisor)
AuxiliaryCameraRewards = _public(_rewards.AuxiliaryCameraRewards)
AuxiliaryTargetRewards = _public(_rewards.AuxiliaryTargetRewards)

MultiCamera = _public(_roles.MultiCamera)
MultiTarget = _public(_roles.MultiTarget)
SingleCamera = _public(_roles.SingleCamera)
SingleTarget = _public(_roles.SingleTarget)

BurstyMessageLoss = _public(_bursty_loss.BurstyMessageLoss)
ExtraCommunicationDelays = _public(_callbacks.ExtraCommunicationDelays)
LimitedBandwidth = _public(_bandwidth.LimitedBandwidth)
MessageFilter = _public(_callbacks.MessageFilter)
NoCommunication = _public(_losses.NoCommunication)
RandomMessageDropout = _public(_losses.RandomMessageDropout)
RestrictedCommunicationRange = _public(_losses.RestrictedCommunicationRange)

PygletRendering = _public(_live.PygletRendering)
RenderCommunication = _public(_history.RenderCommunication)
RecordTrajectory = _public(_recorder.RecordTrajectory)

_register_presets()

__all__ = [
    "Advisor",
    "AuxiliaryCameraRewards",
    "AuxiliaryTargetRewards",
    "Bearing",
    "BurstyMessageLoss",
    "CameraAgentBase",
    "CameraFailure",
    "CameraMetrics",
    "CameraScan",
    "CameraStatePrivate",
    "CameraStatePublic",
    "Config",
    "Contact",
    "DiscreteCamera",
    "DiscreteTarget",
    "Distance",
    "EnhancedObservation",
    "EntityObservation",
    "ExpertCameraAgent",
    "ExpertTargetAgent",
    "ExtraCommunicationDelays",
    "FlatEntities",
    "FrameSkip",
    "GoalControl",
    "GreedyCameraAgent",
    "GreedyTargetAgent",
    "HeuristicCameraAgent",
    "HeuristicTargetAgent",
    "LimitedBandwidth",
    "Lineup",
    "MateError",
    "Message",
    "MessageFilter",
    "MixtureCameraAgent",
    "MixtureTargetAgent",
    "MoreTrainingInformation",
    "MultiCamera",
    "MultiTarget",
    "NaiveCameraAgent",
    "NaiveTargetAgent",
    "NoCommunication",
    "ObstacleState",
    "OpponentTracks",
    "PartialObservation",
    "Policy",
    "PolicyContext",
    "PygletRendering",
    "RandomCameraAgent",
    "RandomMessageDropout",
    "RandomTargetAgent",
    "RecordTrajectory",
    "RelativeCoordinates",
    "RenderCommunication",
    "RescaledAction",
    "RescaledObservation",
    "RestrictedCommunicationRange",
    "Sees",
    "SharedFieldOfView",
    "SingleCamera",
    "SingleTarget",
    "States",
    "TargetAgentBase",
    "TargetSelection",
    "TargetStatePrivate",
    "TargetStatePublic",
    "Task",
    "Team",
    "Trajectory",
    "WarehouseGoalBits",
    "WaypointTargetAgent",
    "Wrapper",
    "WrapperSpec",
    "__version__",
    "check_wrapper",
    "env",
    "export_to_minari",
    "group_act",
    "group_communicate",
    "group_observe",
    "group_reset",
    "group_step",
    "hindsight",
    "load_agent",
    "make",
    "make_vec",
    "observation_slices_of",
    "parallel_env",
    "record_episode",
    "register_task",
    "run_match",
    "run_tournament",
    "training_envs",
]

if not _typing.TYPE_CHECKING:  # which would then accept any misspelt name
    __getattr__ = _functools.partial(_errors.missing_name, __name__)
