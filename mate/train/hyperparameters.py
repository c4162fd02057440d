"""How each team is trained."""

import dataclasses
from collections.abc import Callable, Mapping

import numpy as np

from mate.agents.saved.camera import CameraScript
from mate.agents.saved.lookahead.script import LookaheadCameraScript
from mate.agents.saved.lookahead.views import PERIOD
from mate.agents.saved.script import SavedScript
from mate.agents.saved.target import TargetScript
from mate.agents.saved.target_history import HistoryTargetScript
from mate.agents.saved.target_tactics import LANE, POST, STRAIGHT, TacticalTargetScript
from mate.config import Config
from mate.constants import Team
from mate.core.worlds import Worlds
from mate.train import rewards
from mate.train.plans import Plan


@dataclasses.dataclass(frozen=True)
class Hyperparameters:
    script: type[SavedScript]
    rewards: type[rewards.Rewards]
    facts: Callable[[Worlds], np.ndarray]
    frame_skip: int
    discount: float  # for each choice. It trades bias for noise; the game has none
    gae_lambda: float  # the λ of generalised advantage estimation
    entropy_bonus: float
    temperature: float  # at which the saved agent plays
    move_biases: Mapping[int, float] = dataclasses.field(default_factory=dict)  # scores before any training
    stagger: int = 1000  # first episodes are cut at all lengths up to this, so that a rollout has every stage of play
    rollout: int = 16  # choices of each member between two updates
    epochs: int = 2
    batches: int = 8
    adam_lr: float = 6e-3
    muon_lr: float = 0.04
    weight_decay: float = 0.02
    value_weight: float = 1.0
    token_width: int = 32
    hidden_width: int = 96


_CAMERAS = Hyperparameters(
    CameraScript,
    rewards.CoverageRewards,
    rewards.camera_facts,
    frame_skip=5,
    discount=0.9,
    gae_lambda=0.8,
    entropy_bonus=0.01,
    temperature=0.0,
)
# These play well from the start, so what is left to learn is slight, and large updates would drown it.
_LOOKAHEAD_CAMERAS = dataclasses.replace(
    _CAMERAS,
    script=LookaheadCameraScript,
    frame_skip=PERIOD,
    entropy_bonus=0.004,
    epochs=1,
    batches=4,
    adam_lr=5e-3,
    muon_lr=0.03,
)
_TARGETS = Hyperparameters(
    HistoryTargetScript,
    rewards.ShapedRewards,
    rewards.target_facts,
    frame_skip=8,
    discount=0.95,
    gae_lambda=0.85,
    entropy_bonus=0.01,
    temperature=0.5,  # with none, a target could wait for ever
    batches=2,
    move_biases={STRAIGHT: 2.0, LANE: 3.0, POST: 2.0},
    stagger=2500,
)
# A checkpoint goes on with the features, and so with the settings, that it began with.
_OLDER_TARGETS = [dataclasses.replace(_TARGETS, script=script) for script in (TargetScript, TacticalTargetScript)]
BY_SCRIPT = {each.script: each for each in (_CAMERAS, _LOOKAHEAD_CAMERAS, _TARGETS, *_OLDER_TARGETS)}

# In a short run, and at most. Each of the targets' worlds has to see several long episodes.
_WORLDS = {Team.CAMERA: (128, 1024), Team.TARGET: (64, 256)}
_PAIRS = 64  # of a camera and a target; a map with more gets fewer worlds, to keep to the same memory
_STEPS_PER_MINUTE = 6e6  # roughly
_LONGER_RUNS = (0.5, 2.0, 8.0)  # minutes; past each of these, a run gets twice the worlds


def script_for_new_run(team: Team, has_own_reward: bool) -> type[SavedScript]:
    """A lookahead rates moves by their coverage, which would mislead cameras that are paid for something else."""
    if team is Team.TARGET:
        return HistoryTargetScript
    return CameraScript if has_own_reward else LookaheadCameraScript


def worlds_for(plan: Plan, config: Config) -> int:
    """A short run gains most from many updates, and a long one from large ones. Its matchups share the worlds."""
    (fewest, most), pairs = _WORLDS[plan.team], max(config.num_cameras * config.num_targets, _PAIRS)
    length = plan.minutes or (plan.steps or 0) / _STEPS_PER_MINUTE
    worlds = min(fewest * 2 ** sum(length > limit for limit in _LONGER_RUNS), most)
    return max(worlds * _PAIRS // (pairs * len(plan.matchups)), 2)
