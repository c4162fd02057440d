"""The bare game under the original's name, and the functions that make one."""

import copy
import dataclasses
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NoReturn

import numpy as np
from gymnasium.spaces import Box

from mate import Message
from mate.agents.base import AgentBase
from mate.constants import Team
from mate.errors import MateError, shown, unknown, whole_number
from mate.layout import columns_by_index, state_parts
from mate.legacy import entities
from mate.legacy.attributes import ReadOnly, UnsupportedError, is_overridden, refuse_overrides
from mate.legacy.configs import (
    ASSETS_DIR,
    DEFAULT_CONFIG_FILE,
    ConfigDict,
    ConfigLike,
    as_config,
    as_dict,
    load_map,
    read_config,
    split_keys,
    validate_config,
    without_boxes,
)
from mate.legacy.engine import DEFAULT_ID, Engine, apply_wrappers, as_messages, spec_of
from mate.legacy.entities import Camera, Entity, Obstacle, Target
from mate.legacy.layer import DEFAULT_MODE, RENDER_MODES, Layer, RenderCallback, replace_stacks, stack_of
from mate.legacy.meta import WrapperMeta
from mate.legacy.observations import observation_space_of
from mate.legacy.old_gym import join_old_gym
from mate.legacy.properties import PropertiesMixin
from mate.legacy.seeding import as_random_state
from mate.legacy.spaces import motion_box, space_of, tuple_of
from mate.legacy.stack import Session, Stack
from mate.legacy.viewer import Viewer
from mate.utils.picture_size import DEFAULT_SIZE, Size, as_size
from mate.utils.seeds import fresh_seeds

__all__ = ["ASSETS_DIR", "DEFAULT_CONFIG_FILE", "EnvMeta", "MultiAgentTracking", "read_config", "validate_config"]

EnvMeta = WrapperMeta
Wrappers = Iterable[Callable[[Any], object]]

_RULE_SETTINGS = (
    *("target_step_size", "obstacle_transmittance", "shuffle_entities", "bounty_factor"),
    *("targets_start_with_cargoes", "high_capacity_target_split", "num_high_capacity_targets"),
)
_IN_CONFIG = "the entities are those of the map; list them in its configuration"


def make(id: str = DEFAULT_ID, *, wrappers: Wrappers = (), **arguments: Any) -> Any:
    """Make a `MultiAgentTracking` from an id and the arguments of that class, and apply `wrappers` in order."""
    arguments.pop("disable_env_checker", None)  # there is none
    spec = spec_of(id, arguments)
    if "task" in spec.kwargs:
        raise MateError(f"{id} is a task, which the original didn't have; make it with the modern mate.make")
    env = MultiAgentTracking(**spec.kwargs)
    env.spec = spec
    return apply_wrappers(env, wrappers)


def make_environment(config: ConfigLike = None, wrappers: Wrappers = (), **kwargs: Any) -> Any:
    """`make`, with no id."""
    return apply_wrappers(MultiAgentTracking(config, **kwargs), wrappers)


class _Entities(list[Entity]):
    """A list that refuses to gain or lose an entity, as that wouldn't reach the engine."""

    def _refuse(self, *arguments: object) -> NoReturn:
        raise UnsupportedError(f"this list is read-only: {_IN_CONFIG}")

    append = extend = insert = remove = pop = clear = __setitem__ = __delitem__ = __iadd__ = _refuse

    def __reduce__(self) -> tuple:
        return list, (list(self),)


def _in_config_order(kind: type[Entity]) -> ReadOnly:
    return ReadOnly(lambda env: _Entities(kind.all_in(stack_of(env).world)), _IN_CONFIG)


def _by_index(kind: type[Entity]) -> ReadOnly:
    def read(env: Layer) -> list[Entity]:
        world = stack_of(env).world
        return _Entities(each for _, each in sorted(zip(world.indices(kind.KIND), kind.all_in(world), strict=True)))

    return ReadOnly(read, _IN_CONFIG)


class MultiAgentTracking(PropertiesMixin, Layer):
    """One world with both teams in play.

    Args:
        config: As for `mate.Config`, and so are all keywords but those below. A fork's own keys stay in `config`.

    Keyword Args:
        render_mode: The mode of a `render` that names none.
        window_size: Its size, likewise.
        new_step_api: Whether `reset` and `step` return two and five values, as in Gymnasium.

    >>> env = MultiAgentTracking("MATE-4v2-9.yaml")
    >>> env.seed(0)
    [0]
    >>> cameras, targets = env.reset()
    >>> observations, rewards, done, (camera_infos, target_infos) = env.step(env.action_space.sample())
    >>> len(camera_infos), done
    (4, False)
    """

    DEFAULT_CONFIG_FILE = DEFAULT_CONFIG_FILE
    state_space: Box

    _HOOKS = ("joint_observation",)
    _REFUSED = (
        *("_simulate", "_assign_goals", "_update_view", "_destroy", "_sparse_reward"),
        *_RULE_SETTINGS,
        *(f"_{name}" for name in _RULE_SETTINGS),
        *("max_episode_steps", "num_cargoes_per_target", "camera_rotation_step", "camera_zooming_step"),
        *("num_warehouses", "freight_scale", "bounty_scale", "reward_scale", "max_target_team_episode_reward"),
    )
    _ADVICE = "set the configuration, override step() or reset(), or write a mate.Wrapper"

    cameras, cameras_ordered = _by_index(Camera), _in_config_order(Camera)
    targets, targets_ordered = _by_index(Target), _in_config_order(Target)
    obstacles, obstacles_ordered = _by_index(Obstacle), _in_config_order(Obstacle)
    new_step_api = ReadOnly(lambda env: stack_of(env).session.new_step_api, "pass it to make")

    def __init__(self, config: ConfigLike = None, **overrides: Any) -> None:
        join_old_gym()
        if (mode := overrides.pop("render_mode", None)) not in (None, *RENDER_MODES):
            raise unknown("render_mode", mode, RENDER_MODES)
        window_size = as_size(overrides.pop("window_size", DEFAULT_SIZE))
        session = Session(bool(overrides.pop("new_step_api", False)))
        if config is None and self.DEFAULT_CONFIG_FILE is not DEFAULT_CONFIG_FILE:
            config = self.DEFAULT_CONFIG_FILE
        checked, added_keys = load_map(config, overrides)
        engine = Engine.of(checked)
        if "_stack" in vars(self):  # a subclass's load_config, which calls this again
            self._load(engine, added_keys)
            return
        self.render_mode, self._window_size = mode, window_size
        self.metadata = copy.deepcopy(self.metadata)  # libraries write to it
        self.render_callbacks: dict[str, RenderCallback] = {}
        self.viewer: Viewer | None = None
        self.np_random = as_random_state(np.random.default_rng())  # type: ignore[assignment]
        self._adopt(Stack(engine, session), describe=True)
        self._config = as_dict(checked, added_keys)
        self._choose_path()

    def _describe(self) -> None:
        worlds = self._stack.world.worlds
        self._config_as_loaded = as_dict(worlds.config, {})
        self.state_space = space_of(columns_by_index(state_parts(worlds.counts)))
        limits = [self._stack.engine.action_space(team).high for team in Team]  # type: ignore[attr-defined]
        members = {
            "observation_space": [observation_space_of(team, *worlds.counts) for team in Team],
            "action_space": [motion_box(limits[team] * bool(worlds.counts[team])) for team in Team],
        }
        for kind, spaces in members.items():
            joints = [tuple_of([spaces[team]] * worlds.counts[team]) for team in Team]
            setattr(self, kind, tuple_of(joints))
            for team in Team:
                setattr(self, f"{team.label}_{kind}", spaces[team])
                setattr(self, f"{team.label}_joint_{kind}", joints[team])
        self.camera_observation_dim, self.target_observation_dim = (
            each.shape[0] for each in members["observation_space"]
        )

    def _choose_path(self) -> None:
        for kind in (Camera, Target, Obstacle):
            refuse_overrides(kind, entities.RULE_METHODS, entities.ADVICE)
        super()._choose_path()

    def _reset_in_python(self, arguments: dict) -> Any:
        result = self._reset_directly(arguments.get("seed"), arguments.get("options"))
        return self._edit_observation(result, lambda observation: self.joint_observation())

    def _step_in_python(self, action: object) -> tuple:
        _, *outcome = self._stack.step(action)
        return self.joint_observation(), *outcome

    @property
    def config(self) -> ConfigDict:
        """The configuration. An edit holds from the next reset, or to ``max_episode_steps`` at once."""
        self._stack.session.watches["config"] = self._follow_config
        return self._config

    @config.setter
    def config(self, config: ConfigDict) -> None:
        if "_stack" in vars(self):
            self._stack.session.watches["config"] = self._follow_config
            self._config = config

    @property
    def max_episode_steps(self) -> int:
        self._follow_config(is_reset=False)
        return self._stack.world.worlds.config.max_episode_steps

    def _follow_config(self, is_reset: bool) -> None:
        config, loaded, former = self._config, self._config_as_loaded, self._stack.world
        if (limit := config.get("max_episode_steps")) not in (None, loaded["max_episode_steps"]):
            former.worlds.limit_steps(limit)
            loaded["max_episode_steps"] = limit
        if is_reset and (plain := without_boxes(split_keys(config)[0])) != loaded:
            self._load(Engine.of(as_config(plain, {})), {})
            self._config, self._config_as_loaded = config, plain  # the script still holds this dict
            if self._stack.world.worlds.counts == former.worlds.counts:
                self._stack.world.lasting = former.lasting

    def load_config(self, config: ConfigLike = None) -> None:
        """Change the map, for this environment and all our wrappers around it. Then it needs a reset.

        If a wrapper refuses the new map, nothing changes.
        """
        checked, added_keys = load_map(self.DEFAULT_CONFIG_FILE if config is None else config, {})
        self._load(Engine.of(checked), added_keys)

    def _load(self, engine: Engine, added_keys: ConfigDict) -> None:
        session, key = self._stack.session, int(self._stack.world.worlds["key"][0])
        replace_stacks(self, Stack(engine, session), describe=True)
        self._config = as_dict(engine.worlds.config, added_keys)
        if session.is_seeded and session.next_seed is None:
            session.next_seed = key  # the last seed goes on fixing all episodes

    def seed(self, seed: int | None = None) -> list[int]:
        """Fix all episodes from the next reset on, with their scripted agents, and `np_random`."""
        seed = fresh_seeds(1)[0] if seed is None else whole_number("seed", seed)
        session = self._stack.session
        session.next_seed, session.is_seeded = seed, True
        generator = as_random_state(self.np_random)
        generator.seed(seed)
        self.np_random = generator  # type: ignore[assignment]
        return [seed]

    def joint_observation(self) -> tuple[np.ndarray, np.ndarray]:
        """What both teams see now, with no wrapper's changes. A subclass may override it."""
        return self._current_engine().observe()

    def state(self) -> np.ndarray:
        """The global state."""
        return self._current_engine().env.state()

    def _current_engine(self) -> Engine:
        self._stack.world.current()
        return self._stack.engine

    def send_messages(self, messages: Message | Iterable[Message]) -> None:
        """Queue one message or many."""
        if is_overridden(self, "route_messages"):
            messages = self.route_messages(as_messages(messages))
        self._current_engine().send_messages(as_messages(messages))

    def receive_messages(self, agent_id: tuple[Team, int] | None = None, agent: AgentBase | None = None) -> Sequence:
        """Empty the inbox of ``(team, index)`` or of an agent; with neither, all inboxes of both teams."""
        return self._stack.engine.env.receive_messages(agent_id, agent)

    def route_messages(self, messages: Iterable[Message]) -> list[Message]:
        """These messages, with each broadcast as a copy for each member. Nothing is sent."""
        routed = []
        for message in as_messages(messages):
            if message.recipient is not None:
                routed.append(message)
                continue
            for member in range(self._stack.world.worlds.counts[message.team]):
                content = copy.deepcopy(message.content)
                routed.append(dataclasses.replace(message, recipient=member, content=content, broadcasting=True))
        return routed

    def render(
        self,
        mode: str = DEFAULT_MODE,
        window_size: Size = DEFAULT_SIZE,
        onetime_callbacks: Iterable[RenderCallback] = (),
    ) -> Any:
        """Return a frame, or show it in a window and return whether that is still open."""
        mode = self.render_mode or str(mode) if mode is DEFAULT_MODE else mode
        if mode not in RENDER_MODES:
            raise unknown("render mode", mode, RENDER_MODES)
        size = self._window_size if window_size is DEFAULT_SIZE else window_size
        session = self._stack.session
        stack = session.latest or self._stack
        stack.engine.keep_history(session.arrow_duration)  # only now, so that those who never draw don't pay

        viewer = self.viewer = self.viewer or Viewer(size, title=self.name)
        for callback in [*self.render_callbacks.values(), *onetime_callbacks]:
            callback(self, mode)
        stack.world.current()
        if mode == "rgb_array":
            return stack.engine.paint(size)
        viewer.show(stack.engine.paint)
        return viewer.isopen

    def add_render_callback(self, name: str, callback: RenderCallback) -> None:
        """Have ``callback(env, mode)`` called before each picture. It can't draw."""
        if not callable(callback):
            raise MateError(f"a render callback is a function of (env, mode), not {shown(callback)}")
        self.render_callbacks[name] = callback

    def close(self) -> None:
        """Close the window, if there is one."""
        viewer, self.viewer = self.viewer, None
        if viewer:
            viewer.close()

    def __str__(self) -> str:
        counts = zip(self._stack.world.worlds.counts, ("camera", "target", "obstacle"), strict=True)
        listed = ", ".join(f"{count} {kind}" + "s" * (count > 1) for count, kind in counts)
        return f"{super().__str__()}({listed})"
