"""What each member is paid for a choice in training, and what MAPPO's critic is told. These read the true state."""

from abc import ABC, abstractmethod

import numpy as np

from mate.constants import Team
from mate.core.records import TEAM_REWARD_SCORES
from mate.core.worlds import Worlds
from mate.engine.game import Game
from mate.train.potential import potential

NUM_FACTS = 2
_COVERAGE_PAY = 0.6
_FIRST_LOSS = 0.1  # hopeful, so that targets try the slow ways before they learn to hurry
_TARGET_SCALE = 2.5  # gives the critic values near 1


class Rewards(ABC):
    """Follows a game through the `frame_skip` steps of each choice. The game has one team left to play."""

    def __init__(self, game: Game, frame_skip: int) -> None:
        (self._team,) = game.teams
        self._game, self._frame_skip = game, frame_skip

    def begin_choice(self) -> None:
        return

    def add_step(self, played: np.ndarray) -> None:
        """Take note of a step, in the worlds where `played` is true."""
        return

    @abstractmethod
    def end_choice(self) -> tuple[np.ndarray, np.ndarray]:
        """The rewards, (worlds, members), and for each world whether nothing more can be earned."""

    def scaled(self, rewards: np.ndarray) -> np.ndarray:
        """A whole rollout's rewards, at a size that gives the critic values near 1."""
        return rewards


class CoverageRewards(Rewards):
    """What the team would lose without this camera, which is far less noisy than the coverage, and some of that."""

    def end_choice(self) -> tuple[np.ndarray, np.ndarray]:
        worlds = self._game.worlds
        return camera_facts(worlds) @ [1.0, _COVERAGE_PAY] * worlds.counts.cameras, np.zeros(len(worlds), bool)


class ShapedRewards(Rewards):
    """The target team's reward in the game, plus the rise in a potential, for each target and step.

    The game has no discount, so the shaping has none. An episode's rewards then add up to the game's, less the
    potential at its start, which no policy can change (Ng, Harada and Russell, 1999).
    """

    def __init__(self, game: Game, frame_skip: int) -> None:
        super().__init__(game, frame_skip)
        self._last_losses = np.full(len(game.worlds), _FIRST_LOSS)  # in each world's last whole episode
        self._expected_losses = self._last_losses.copy()

    def begin_choice(self) -> None:
        worlds = self._game.worlds
        # An episode keeps its potential, or its rewards would not add up.
        self._expected_losses[worlds["step"] == 0] = self._last_losses.mean()
        self._earned = -potential(worlds, self._expected_losses)

    def add_step(self, played: np.ndarray) -> None:
        self._earned += played * self._game.worlds["target_team_reward"]

    def end_choice(self) -> tuple[np.ndarray, np.ndarray]:
        worlds = self._game.worlds
        over, members = ~worlds.running, worlds.counts.targets
        self._last_losses[over] = 1 - worlds["sparse_return"][over] / worlds.config.max_target_team_episode_reward
        share = (self._earned + potential(worlds, self._expected_losses)) / (self._frame_skip * members)
        return share[:, None].repeat(members, axis=1), over

    def scaled(self, rewards: np.ndarray) -> np.ndarray:
        return _TARGET_SCALE * rewards


class ReportedRewards(Rewards):
    """What a task or a wrapper pays for a step, to each member or to all alike."""

    def __init__(self, game: Game, frame_skip: int) -> None:
        super().__init__(game, frame_skip)
        self._squares, self._count = 0.0, 0

    def begin_choice(self) -> None:
        self._earned = np.zeros(self._game.worlds.members(self._team).shape)

    def add_step(self, played: np.ndarray) -> None:
        report, team = self._game.report(), self._team
        paid = report.details.get(team.label, {}).get("reward", report.scores[:, TEAM_REWARD_SCORES[team], None])
        self._earned[played] += paid[played] / self._frame_skip

    def end_choice(self) -> tuple[np.ndarray, np.ndarray]:
        return self._earned, self._game.worlds["terminated"] > 0

    def scaled(self, rewards: np.ndarray) -> np.ndarray:
        """Their size is unknown, so they are divided by their root mean square so far."""
        self._squares, self._count = self._squares + float(np.square(rewards, dtype=float).mean()), self._count + 1
        return rewards / ((self._squares / self._count) ** 0.5 or 1.0)


def camera_facts(worlds: Worlds) -> np.ndarray:
    """The share of targets that a camera alone sees, and the share that any does: (worlds, members, `NUM_FACTS`)."""
    seen = worlds.sight(Team.CAMERA).opponents
    alone = (seen & (seen.sum(axis=1, keepdims=True) == 1)).mean(axis=-1)
    return np.stack(np.broadcast_arrays(alone, worlds["coverage_rate"][:, None]), axis=-1)


def target_facts(worlds: Worlds) -> np.ndarray:
    """Whether a target is losing bounty, and the share of a full load's that it has left."""
    targets = worlds.members(Team.TARGET)
    full = np.maximum(targets["capacity"] * worlds.config.bounty_scale, 1.0)
    return np.stack([targets["is_tracked"] & (targets["bounty"] > 0), targets["bounty"] / full], axis=-1)
