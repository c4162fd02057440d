"""Every public wrapper, with arguments that make it do something. One line here puts it under the contract."""

import mate
from mate import WrapperSpec as Row


def fading(member, episode_id, episode_step, raw_reward, term):
    return (member + 1) / episode_step


def downhill(env, message):
    return message.sender >= message.recipient


def by_sender(env, message):
    return message.sender % 3


ROWS = [
    Row(mate.EnhancedObservation),
    Row(mate.SharedFieldOfView),
    Row(mate.PartialObservation, sight_scale=0.9, miss_rate=0.2, position_noise=30.0),
    Row(mate.CameraFailure, 0.2, recovery_rate=0.3),
    Row(mate.WarehouseGoalBits),
    Row(mate.RelativeCoordinates),
    Row(mate.RescaledObservation),
    Row(mate.EntityObservation, pad_to=(8, 9, 10)),
    Row(mate.CameraScan, width=8),
    Row(mate.MoreTrainingInformation),
    Row(mate.CameraMetrics),
    Row(mate.DiscreteCamera),
    Row(mate.DiscreteTarget, levels=3),
    Row(mate.RescaledAction),
    Row(mate.GoalControl),
    Row(mate.TargetSelection),
    Row(mate.TargetSelection, multi_selection=False),
    Row(mate.FrameSkip, 3),
    Row(mate.MultiCamera, "greedy"),
    Row(mate.MultiTarget, "greedy"),
    Row(mate.SingleCamera, "greedy", "random"),
    Row(mate.SingleTarget, "greedy", "random"),
    Row(mate.AuxiliaryCameraRewards, {"raw_reward": 0.1, "soft_coverage_score": 1.0, "num_tracked": fading}),
    Row(
        mate.AuxiliaryTargetRewards,
        {"normalized_goal_distance": -1.0, "soft_coverage_score": -0.3, "progress": 1.0},
        "mean",
    ),
    Row(mate.NoCommunication),
    Row(mate.RestrictedCommunicationRange, 700),
    Row(mate.RandomMessageDropout, 0.4),
    Row(mate.BurstyMessageLoss, 0.4, mean_burst=3),
    Row(mate.LimitedBandwidth, 2, burst=10),
    Row(mate.ExtraCommunicationDelays, 4),
    Row(mate.ExtraCommunicationDelays, by_sender),
    Row(mate.MessageFilter, downhill),
    Row(mate.RenderCommunication),
    Row(mate.RecordTrajectory, "episodes"),
]

# These go outside EntityObservation.
ENTITY_ROWS = [
    Row(mate.OpponentTracks),
    Row(mate.OpponentTracks, share=True, period=2),
    Row(mate.FlatEntities, opponents=3, obstacles=2, teammates=5),
]

# This goes outside a wrapper that leaves one team to play.
ADVISOR = Row(mate.Advisor, "heuristic")

# Its window is tested on a virtual display, with the other pictures.
NEEDS_A_DISPLAY = {"PygletRendering"}


def name_of(row):
    return row.wrapper.__name__
