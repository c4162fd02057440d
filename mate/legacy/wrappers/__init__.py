"""The original's wrappers, each in the module that it had there."""

from mate.legacy.wrappers.auxiliary_camera_rewards import AuxiliaryCameraRewards
from mate.legacy.wrappers.auxiliary_target_rewards import AuxiliaryTargetRewards
from mate.legacy.wrappers.discrete_action_spaces import DiscreteCamera, DiscreteTarget
from mate.legacy.wrappers.enhanced_observation import EnhancedObservation
from mate.legacy.wrappers.extra_communication_delays import ExtraCommunicationDelays
from mate.legacy.wrappers.message_filter import MessageFilter
from mate.legacy.wrappers.more_training_information import MoreTrainingInformation
from mate.legacy.wrappers.no_communication import NoCommunication
from mate.legacy.wrappers.random_message_dropout import RandomMessageDropout
from mate.legacy.wrappers.relative_coordinates import RelativeCoordinates
from mate.legacy.wrappers.render_communication import RenderCommunication
from mate.legacy.wrappers.repeated_reward_individual_done import RepeatedRewardIndividualDone
from mate.legacy.wrappers.rescaled_observation import RescaledObservation
from mate.legacy.wrappers.restricted_communication_range import RestrictedCommunicationRange
from mate.legacy.wrappers.shared_field_of_view import SharedFieldOfView
from mate.legacy.wrappers.single_team import (
    MultiCamera,
    MultiTarget,
    SingleCamera,
    SingleTarget,
    group_act,
    group_communicate,
    group_observe,
    group_reset,
    group_step,
)
from mate.legacy.wrappers.typing import WrapperMeta, WrapperSpec

__all__ = [
    "AuxiliaryCameraRewards",
    "AuxiliaryTargetRewards",
    "DiscreteCamera",
    "DiscreteTarget",
    "EnhancedObservation",
    "ExtraCommunicationDelays",
    "MessageFilter",
    "MoreTrainingInformation",
    "MultiCamera",
    "MultiTarget",
    "NoCommunication",
    "RandomMessageDropout",
    "RelativeCoordinates",
    "RenderCommunication",
    "RepeatedRewardIndividualDone",
    "RescaledObservation",
    "RestrictedCommunicationRange",
    "SharedFieldOfView",
    "SingleCamera",
    "SingleTarget",
    "WrapperMeta",
    "WrapperSpec",
    "group_act",
    "group_communicate",
    "group_observe",
    "group_reset",
    "group_step",
]
