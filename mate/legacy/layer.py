"""The original's protocol, shown on a modern environment. The bare game and each wrapper are a `Layer`."""

import math
import weakref
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import gymnasium as gym
import numpy as np

from mate.constants import Team
from mate.engine.game import Actions
from mate.engine.infos import Info
from mate.envs.base import driver_of
from mate.envs.driver import as_pair
from mate.envs.single import SingleEnv
from mate.errors import MateError, unknown
from mate.legacy.infos import agent_infos
from mate.legacy.joint_spaces import spaces_of
from mate.legacy.stacks import WrapperMeta, layers_of
from mate.utils.picture_size import DEFAULT_SIZE, Size
from mate.viewer.history import with_history
from mate.viewer.live import DEFAULT_FPS, Screen

RenderCallback = Callable[[Any, str], object]
_MODES = ["human", "rgb_array"]


class Layer(gym.Env, metaclass=WrapperMeta):
    """Its modern environment holds all the wrappers up to this one, so a step passes through no other layer.

    It is a ``gymnasium.Env`` only so that a ``gymnasium.Wrapper`` can go around it.
    """

    metadata = {"render.modes": _MODES, "render_modes": _MODES, "video.frames_per_second": DEFAULT_FPS}  # noqa: RUF012

    reward_range = (-math.inf, math.inf)  # wrappers of the old gym copy it

    _base: Any
    _lists_members = False  # as RepeatedRewardIndividualDone does
    _delivery_is_done = False

    def _show(self, base_env: SingleEnv) -> None:
        self._base_env, self._driver = base_env, driver_of(base_env)
        self._max_reward = base_env.config.max_target_team_episode_reward
        vars(self).update(spaces_of(base_env))

    @property
    def _outside(self) -> "weakref.WeakSet[Any]":
        """The wrappers directly around this layer. Each adds itself, in a copy too."""
        return vars(self).setdefault("_outside", weakref.WeakSet())

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_outside"}

    def _rebuilt_on(self, base_env: SingleEnv) -> Iterator[tuple["Layer", SingleEnv]]:
        """This layer with a new modern environment, and each wrapper outside it with one around that."""
        yield self, base_env
        for wrapper in self._outside:
            yield from wrapper._rebuilt_on(wrapper._wrap(base_env))

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        """Begin an episode, and return its first observation."""
        base = self._base
        base._prepare_episode(seed)
        observation, _ = self._base_env.reset(seed=base._next_seed, options=options)
        base._note_new_episode()
        for layer in layers_of(self):
            layer._driver.note_start()
        return observation

    def step(self, action: Any) -> tuple[Any, Any, Any, Any]:  # type: ignore[override]
        """Play a step, and return ``(observation, reward, done, infos)``.

        With both teams in play, all but `done` are pairs. A team's infos are a list with a dict for each member.
        """
        base_env = self._base_env
        game = self._driver.game
        self._driver.step(self._read(action))
        report = game.report()
        *metrics, camera_reward, target_reward, terminated, truncated = report.scores.tolist()[0]
        done = terminated + truncated > 0
        self._driver.is_under_way = not done
        for channel in game.channels:
            if channel.last_step:
                self._base._past_edges[channel.team] += channel.edges(channel.last_step)[0]

        outcomes = []
        for team in game.teams:
            reward = (camera_reward, target_reward)[team]
            infos = agent_infos(metrics, reward, self._max_reward, report.details, game.channels[team])
            outcomes.append(self._outcome(team, reward, done, infos))
        if len(outcomes) == 1:
            return base_env._observation(), *outcomes[0]
        rewards, dones, both_infos = zip(*outcomes, strict=True)
        return base_env._observation(), rewards, dones if self._lists_members else done, both_infos

    def _outcome(self, team: Team, raw_reward: float, done: bool, infos: list[Info]) -> tuple[Any, Any, Any]:
        """One team's reward, done and infos."""
        controlled = self._driver.game.controlled
        rewards = [info.get("reward", raw_reward) for info in infos]
        if self._delivery_is_done and team is Team.TARGET:
            dones = self._base.target_dones.tolist()
        else:
            dones = [done] * len(infos)
        if controlled.is_single:
            (member,) = controlled.indices(team, 0)
            return rewards[member], dones[member], infos[member]
        if self._lists_members:
            return rewards, dones, infos
        return sum(rewards) / len(rewards) if infos and "reward" in infos[0] else raw_reward, done, infos

    def _read(self, action: Any) -> Actions:
        """The original also took a team's actions flat, or as a column."""
        base_env = self._base_env
        try:
            return self._driver.read(action)
        except MateError:
            space: Any = base_env.action_space
            if not self._driver.is_under_way:
                raise
        if len(self._driver.game.teams) == 1:
            return self._driver.read(_in_shape(action, space.shape))
        return self._driver.read(tuple(map(_in_shape, as_pair(action), [part.shape for part in space])))

    def reverse_action(self, action: Any) -> Any:
        """The action for `step` that comes nearest to a continuous one."""
        return self._base_env.reverse_action(action)

    def render(
        self, mode: str = "human", window_size: Size = DEFAULT_SIZE, onetime_callbacks: Iterable[RenderCallback] = ()
    ) -> Any:
        """Return a frame, or show it in a window and return whether that is still open."""
        if mode not in _MODES:
            raise unknown("render mode", mode, _MODES)
        base_env, base = self._base_env, self._base
        self._driver.game = with_history(
            self._driver.game
        )  # only now, so that those who never draw don't pay for trails
        for callback in [*base._render_callbacks.values(), *onetime_callbacks]:
            callback(base, mode)
        if mode == "rgb_array":
            return base_env._paint(0, window_size)
        base._screen = base._screen or Screen(window_size, title=base.name)
        base._screen.show(lambda size: base_env._paint(0, size))
        return not base._screen.open().closed


def _in_shape(actions: Any, shape: tuple[int, ...]) -> Any:
    """Actions that are flat, or have spare axes of length one, in this shape. Others are left to be refused."""
    try:
        array = np.squeeze(actions)
    except ValueError:
        return actions
    fits = array.shape == shape or (array.ndim < 2 and array.size == math.prod(shape))
    return array.reshape(shape) if fits else actions
