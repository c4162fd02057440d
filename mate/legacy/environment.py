"""The bare game, under the original's name, and `make`."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from gymnasium import spaces

from mate.config import Config
from mate.constants import Team
from mate.engine.bare_game import BareGame
from mate.engine.messaging.messages import Message, MessageBatch, as_messages
from mate.envs.base import driver_of
from mate.envs.registration import DEFAULT_ID, spec_of
from mate.envs.single import SingleEnv
from mate.envs.specs import apply_wrappers
from mate.errors import MateError, whole_number
from mate.legacy.configs import DEFAULT_CONFIG_FILE
from mate.legacy.entities import Camera, Obstacle, Target
from mate.legacy.facts import Facts
from mate.legacy.layer import Layer, RenderCallback
from mate.legacy.seeding import as_random_state
from mate.utils.seeds import fresh_seeds
from mate.viewer.live import Screen


def make(id: str = DEFAULT_ID, *, wrappers: Iterable[Callable[[Any], Any]] = (), **arguments: Any) -> Any:
    """Make a `MultiAgentTracking` from an id, a ``config`` and overrides, and apply `wrappers` in order."""
    arguments.pop("disable_env_checker", None)  # there is none
    spec = spec_of(id, arguments)
    if "task" in spec.kwargs:
        raise MateError(f"{id} is a task, which the original didn't have; make it with the modern mate.make")
    env = MultiAgentTracking(**spec.kwargs)
    env.spec = spec
    return apply_wrappers(env, wrappers)


def _bare_env(config: Config) -> SingleEnv:
    """It holds a layout from the start, as scripts read entities and states before their first reset."""
    base_env = SingleEnv(BareGame(config, 1, np.dtype(np.float64), 1))
    base_env.reset(seed=0)
    driver_of(base_env).is_under_way = False
    return base_env


class MultiAgentTracking(Facts, Layer):
    """One world with both teams in play. It takes what `mate.Config` does.

    >>> env = MultiAgentTracking("MATE-4v2-9.yaml")
    >>> env.seed(0)
    [0]
    >>> cameras, targets = env.reset()
    >>> observations, rewards, done, (camera_infos, target_infos) = env.step(env.action_space.sample())
    >>> len(camera_infos), done
    (4, False)
    """

    DEFAULT_CONFIG_FILE = DEFAULT_CONFIG_FILE

    def __init__(self, config: Any = None, **overrides: Any) -> None:
        self._is_seeded = False  # entropy is fetched at the first reset, so copies that were made before it differ
        self._next_seed: int | None = None
        self._render_callbacks: dict[str, RenderCallback] = {}
        self._screen: Screen | None = None
        self.np_random = as_random_state(np.random.default_rng())  # type: ignore[assignment]
        self._show(_bare_env(Config(config, **overrides)))

    @property
    def _base(self) -> "MultiAgentTracking":
        return self

    def _show(self, base_env: SingleEnv) -> None:
        super()._show(base_env)
        self.config = base_env.config.to_dict()
        self._config_as_loaded = base_env.config.to_dict()
        self.cameras = [Camera(self, index) for index in range(base_env.num_cameras)]
        self.targets = [Target(self, index) for index in range(base_env.num_targets)]
        self.obstacles = [Obstacle(self, index) for index in range(base_env.num_obstacles)]
        self._forget_talk()

    def load_config(self, config: Any = None) -> None:
        """Change the map, for this environment and all our wrappers around it. Then it needs a reset.

        If a wrapper refuses the new map, nothing changes.
        """
        rebuilt = list(self._rebuilt_on(_bare_env(Config(config))))
        if self._is_seeded and self._next_seed is None:
            self._next_seed = int(self._worlds["key"][0])  # the last seed goes on fixing all episodes
        for layer, base_env in rebuilt:
            layer._show(base_env)

    def seed(self, seed: int | None = None) -> list[int]:
        """Fix all episodes from the next reset on, with their scripted agents, and `np_random`."""
        seed = fresh_seeds(1)[0] if seed is None else whole_number("seed", seed)
        self._next_seed, self._is_seeded = seed, True
        self.np_random.seed(seed)  # type: ignore[attr-defined]
        return [seed]

    def _prepare_episode(self, seed: int | None) -> None:
        if self.config != self._config_as_loaded:  # scripts edit this dict, as the original kept reading it
            self.load_config(self.config)
        if seed is not None or not self._is_seeded:
            self.seed(seed)

    def _note_new_episode(self) -> None:
        self._next_seed = None
        self._forget_talk()

    def _forget_talk(self) -> None:
        self._past_edges = [np.zeros((members, members), int) for members in self._worlds.counts[: len(Team)]]

    def joint_observation(self) -> tuple[np.ndarray, np.ndarray]:
        """What both teams see now, with no wrapper's changes."""
        return self._base_env._observation()

    def state(self) -> np.ndarray:
        """The global state."""
        return self._base_env.state()

    @property
    def state_space(self) -> spaces.Box:
        return self._base_env.state_space

    def send_messages(self, messages: Message | Iterable[Message]) -> None:
        """Queue one message or many."""
        self._base_env.send_messages(messages)

    def receive_messages(self, agent_id: Any = None, agent: Any = None) -> Any:
        """Empty the inbox of ``(team, index)`` or of an agent; with neither, all inboxes of both teams."""
        return self._base_env.receive_messages(agent_id, agent)

    def route_messages(self, messages: Iterable[Message]) -> list[Message]:
        """These messages, with each broadcast as a copy for each member. Nothing is sent."""
        return [
            routed
            for message in as_messages(messages)
            for routed in MessageBatch.of_messages([message], self._worlds.counts[message.team], 1).messages(
                message.team
            )
        ]

    def add_render_callback(self, name: str, callback: RenderCallback) -> None:
        """Have ``callback(env, mode)`` called before each picture. There is no ``viewer`` to draw on."""
        if not callable(callback):
            raise MateError(f"a render callback is a function of (env, mode), not {callback!r}")
        self._render_callbacks[name] = callback

    def close(self) -> None:
        """Close the window, if there is one."""
        if self._screen:
            self._screen.close()
        self._screen = None
