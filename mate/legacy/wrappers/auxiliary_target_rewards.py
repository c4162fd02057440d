"""`AuxiliaryTargetRewards`, by the original's protocol."""

import mate
from mate.constants import Team
from mate.legacy.wrappers.auxiliary_rewards import AuxiliaryRewards


class AuxiliaryTargetRewards(AuxiliaryRewards, modern=mate.AuxiliaryTargetRewards):
    ACCEPTABLE_KEYS = (
        *("raw_reward", "coverage_rate", "real_coverage_rate", "mean_transport_rate", "normalized_goal_distance"),
        *("sparse_delivery", "soft_coverage_score", "is_tracked", "is_colliding", "baseline"),
    )
    _TEAM = Team.TARGET
