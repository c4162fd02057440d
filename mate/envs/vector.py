"""Many worlds, as a Gymnasium vector environment. Only this kind resets by itself."""

from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode

from mate.engine.game import Game, Start
from mate.engine.infos import Info, batch_info
from mate.engine.spaces import stacked
from mate.envs.driver import ResetNeededError
from mate.envs.environment import Environment
from mate.envs.environment.spec_attribute import SpecMixin
from mate.errors import MateError, boolean, unknown, whole_number
from mate.utils.nested import pick, put
from mate.utils.seeds import is_forked

# Looking a member up in its enum is slow.
_NEXT_STEP, _SAME_STEP = AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP


class VectorEnv(SpecMixin, Environment, gym.vector.VectorEnv):
    """What ``gym.make_vec`` returns. ``reset(seed=s)`` gives its worlds the seeds s, s + 1, and so on."""

    _BATCHED = True

    def __init__(self, game: Game, autoreset_mode: AutoresetMode | str, copy: bool) -> None:
        self.num_envs = len(game.worlds)
        self.autoreset_mode = _as_mode(autoreset_mode)
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        self._copies = boolean("copy", copy)
        super().__init__(game)

    def _attach(self, game: Game) -> None:
        super()._attach(game)
        self.single_observation_space = self._driver.joint_space(self._driver.observation_spaces)
        self.single_action_space = self._driver.joint_space(self._driver.action_spaces)
        self.observation_space = stacked(self.single_observation_space, self.num_envs)
        self.action_space = stacked(self.single_action_space, self.num_envs)

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, Info]:
        """Begin new episodes: in all worlds, or in those of ``options["reset_mask"]``.

        `seed` may also list one seed for each world. ``options["state"]`` is one state for all the worlds
        that are reset, or one for each of them. With a mask, the info marks those worlds under each ``_key``.
        """
        with self._all_or_nothing(rows := self._rows_to_reset(options)):
            self._start(rows, self._seeds_of(seed, rows), options)
            if seed is not None and not np.iterable(seed):
                super().reset(seed=whole_number("seed", seed))
            observations, info = self._observation(), batch_info(self._game.report())[0]
        is_partial = options is not None and options.get("reset_mask") is not None
        return observations, _with_masks(info, np.isin(np.arange(self.num_envs), rows)) if is_partial else info

    def _rows_to_reset(self, options: Any) -> np.ndarray:
        if not isinstance(options, Mapping) or options.get("reset_mask") is None:
            return np.arange(self.num_envs)
        mask = np.asarray(options["reset_mask"])
        if mask.shape != (self.num_envs,) or mask.dtype != bool:
            raise MateError(f"reset_mask must be {self.num_envs} booleans, not {mask.dtype} of shape {mask.shape}")
        if not (self._driver.is_under_way or mask.all()):
            raise ResetNeededError("reset all worlds once, before resetting some with reset_mask")
        return np.flatnonzero(mask)

    def _seeds_of(self, seed: Any, rows: np.ndarray) -> list[Any] | None:
        if seed is None:
            return None
        if np.ndim(seed) == 0:
            first = whole_number("seed", seed)
            return [first + row for row in rows.tolist()]
        if len(seed) != self.num_envs:
            raise MateError(f"a list of seeds needs one for each of the {self.num_envs} worlds, not {len(seed)}")
        return [seed[row] for row in rows.tolist()]

    def step(self, actions: Any) -> tuple[Any, np.ndarray, np.ndarray, np.ndarray, Info]:
        """Play a step in every world, and reset those that end as ``autoreset_mode`` says."""
        driver = self._driver
        driver.read(actions)
        mode = self.autoreset_mode
        auto_resets = mode is _NEXT_STEP
        if (not auto_resets or is_forked()) and len(ended := driver.ended):
            self._prepare_to_reset(ended)  # in same-step mode, one may have been set to a state that is over
            auto_resets = True
        observations, rewards, terminated, truncated, info = driver.advance(auto_resets)
        driver.game.new_episodes.check()
        if mode is _SAME_STEP and (ended := terminated | truncated).any():
            try:
                info = self._reset_at_once(ended, info, observations)
            except BaseException:
                if driver.rollback.for_resets:
                    driver.undo_step()
                raise
        return observations if len(observations) > 1 else observations[0], rewards, terminated, truncated, info

    def _prepare_to_reset(self, rows: np.ndarray) -> None:
        if self.autoreset_mode is AutoresetMode.DISABLED:
            raise ResetNeededError(
                f"the episode of world {rows[0]} is over: call reset(options={{'reset_mask': ...}}) first"
            )
        self._game.new_episodes.choose_seeds(rows)  # a forked child must not play its parent's episodes

    def _reset_at_once(self, ended: np.ndarray, final_info: Info, observations: Sequence[Any]) -> Info:
        """The new episodes' observations take the place of the final ones."""
        driver, rows = self._driver, ended.nonzero()[0]
        teams = [driver.observe(team, rows) for team in driver.game.teams]
        final_observations = np.full(self.num_envs, None, object)
        for position, row in enumerate(rows):
            parts = tuple(pick(team, position) for team in teams)
            final_observations[row] = parts if len(parts) > 1 else parts[0]
        driver.reset(Start(rows))
        for team, every_world in zip(driver.game.teams, observations, strict=True):
            put(every_world, rows, driver.observe(team, rows))
        finals = {"final_obs": final_observations, "final_info": _with_masks(final_info, ended)}
        return batch_info(driver.game.report())[0] | finals | {f"_{key}": ended.copy() for key in finals}

    def _observation(self) -> Any:
        teams = self._game.teams
        return tuple(map(self._driver.observe, teams)) if len(teams) > 1 else self._driver.observe(teams[0])


def _with_masks(info: Info, mask: np.ndarray) -> Info:
    """Mark the worlds that an info is about, in Gymnasium's way."""
    masked = {key: _with_masks(value, mask) if isinstance(value, dict) else value for key, value in info.items()}
    return masked | {f"_{key}": mask.copy() for key in info}


def _as_mode(mode: AutoresetMode | str) -> AutoresetMode:
    for candidate in AutoresetMode:
        if mode is candidate or str(mode).replace("-", "").replace("_", "").lower() == candidate.value.lower():
            return candidate
    raise unknown("autoreset_mode", mode, [candidate.value for candidate in AutoresetMode])
