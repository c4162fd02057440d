"""`Handler`: a vector environment as one of MetaSim's simulators."""

from __future__ import annotations  # the manual is built with stand-ins for torch's types, which have no `|`

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mate.constants import NUM_WAREHOUSES
from mate.engine.game import Start
from mate.engine.infos import Info, batch_info
from mate.engine.states import States, dicts, snapshot_of
from mate.engine.states.extras import WORLD_EXTRAS
from mate.engine.transition import add_results
from mate.envs.base import driver_of, game_of
from mate.envs.environment.states import EnvIds, rows_of
from mate.errors import MateError, needing, unknown
from mate.integrations.batch import Batch
from mate.integrations.metasim.editing import Edited, differences, edited
from mate.integrations.metasim.forms import (
    BODY,
    SAVED,
    DictState,
    TensorExtras,
    TensorState,
    as_tensor,
    dict_state,
    tensor_state,
)
from mate.integrations.metasim.frame import JOINTS, Frame, frame_of, kind_of
from mate.integrations.metasim.images import Imager
from mate.integrations.metasim.reading import numbers_of, read_dict_state, read_goals, read_tensor_state
from mate.integrations.metasim.steering import Steering
from mate.integrations.seeds import world_seeds
from mate.jit.rng import as_key
from mate.utils.nested import each_array

with needing("torch", "metasim"):
    import torch


class Handler:
    """A vector environment as a MetaSim handler, with torch tensors, radians, and all at z = 0.

    Obstacles and warehouses are ``objects``. Cameras, with joints ``pan`` and ``zoom``, and targets, with ``x`` and
    ``y``, are ``robots``. Real numbers have the environment's ``dtype``.

    Attributes:
        envs: The vector environment.
        num_envs: How many worlds it has.
        device: The CPU, where all tensors are.
        actuated: The robots that take actions, in alphabetical order. Agents play the others.
    """

    def __init__(self, envs: object) -> None:
        self._batch = Batch(envs, type(self).__name__)
        self.envs = self._batch.envs
        self._game = game = game_of(self.envs)
        self._dtype = np.dtype(game.formats[game.teams[0]].dtype)
        self._steering, self._imager = Steering(game, self._dtype), Imager(game)
        counts = {kinds.removesuffix("s"): count for kinds, count in game.worlds.counts._asdict().items()}
        counts["warehouse"] = NUM_WAREHOUSES
        self._names = [f"{kind}_{index}" for kind, count in counts.items() for index in range(count)]
        self.num_envs, self.actuated = len(game.worlds), tuple(self._steering.robots)
        self.device = torch.device("cpu")

    def get_joint_names(self, obj_name: str, sort: bool = True) -> list[str]:
        """A robot's two joints, whose own order is alphabetical; or for an object, none."""
        if obj_name not in self._names:
            raise unknown("object or robot", obj_name, self._names)
        return list(JOINTS.get(kind_of(obj_name), ()))

    def get_body_names(self, obj_name: str, sort: bool = True) -> list[str]:
        """A robot has one link, which is its root. An object has none."""
        return [BODY] if self.get_joint_names(obj_name) else []

    def get_states(self, env_ids: EnvIds | torch.Tensor = None, mode: str = "tensor") -> Any:
        """Copy some worlds, by default all: as a ``TensorState``, or with ``mode="dict"`` a dict for each."""
        if mode not in ("tensor", "dict"):
            raise unknown("mode", mode, ("tensor", "dict"))
        rows = self._rows_of(env_ids)
        states, speeds, goals = self._now(rows)
        frame = frame_of(states, speeds)
        for name, goal in goals.items():
            np.copyto(frame.entities[name]["dof_pos_target"], goal, where=~np.isnan(goal))
        cameras = self._imager.cameras_of(states, frame)
        state = tensor_state(frame, cameras, self._imager.labels, states, self._dtype)
        if mode == "tensor":
            return state
        return [dict_state(state, *entry) for entry in enumerate(self.envs.get_states(rows, mode="dict"))]

    def get_state(self, mode: str = "tensor") -> Any:
        """:meth:`get_states` for all worlds, under the name that MetaSim's manual uses."""
        return self.get_states(mode=mode)

    def get_pos(self, obj_name: str, env_ids: EnvIds | torch.Tensor = None) -> torch.Tensor:
        """An object's or a robot's position in each world: (worlds, 3)."""
        return self._part_of(obj_name, "pos", env_ids)

    def get_rot(self, obj_name: str, env_ids: EnvIds | torch.Tensor = None) -> torch.Tensor:
        """Its orientation, as a quaternion: (worlds, 4)."""
        return self._part_of(obj_name, "rot", env_ids)

    def get_vel(self, obj_name: str, env_ids: EnvIds | torch.Tensor = None) -> torch.Tensor:
        """Its velocity: (worlds, 3)."""
        return self._part_of(obj_name, "vel", env_ids)

    def get_dof_pos(self, obj_name: str, joint_name: str, env_ids: EnvIds | torch.Tensor = None) -> torch.Tensor:
        """The position of a robot's joint: (worlds,)."""
        if joint_name not in (joints := self.get_joint_names(obj_name)):
            raise unknown(f"joint of {obj_name}", joint_name, joints)
        return self._part_of(obj_name, "dof_pos", env_ids)[:, joints.index(joint_name)]

    def _part_of(self, obj_name: str, key: str, env_ids: EnvIds | torch.Tensor) -> torch.Tensor:
        if obj_name not in self._names:
            raise unknown("object or robot", obj_name, self._names)
        states, speeds, _ = self._now(self._rows_of(env_ids))
        return as_tensor(frame_of(states, speeds).entities[obj_name][key], self._dtype)

    def set_states(self, states: TensorState | Sequence[DictState], env_ids: EnvIds | torch.Tensor = None) -> None:
        """Put worlds in these states. If one is illegal, none changes.

        There may be one state for each of `env_ids`, one for all of them, or a whole batch's for them to pick from.
        An unedited state goes on exactly as its world would have. What a state leaves out stays as it is, except
        that a robot which is moved loses its goal. Images and ``body`` are never read.
        """
        rows = self._rows_of(env_ids)
        if not driver_of(self.envs).has_begun:
            self.reset(states, rows)
            return
        pieces = self._read(states, rows, self._now(rows))
        self.envs.set_states([piece.states for piece in pieces], rows)
        self._keep(pieces, rows)

    def set_dof_target(self, actions: torch.Tensor | Sequence[Mapping]) -> None:
        """Give joints goals, which they pursue at their top speed from the next :meth:`simulate`.

        Args:
            actions: A tensor of shape (worlds, 2 × robots), in the order of `actuated` and of their joints. Or for
                each world a dict, such as ``{"camera_0": {"dof_pos_target": {"pan": 1.0}}}``; what it leaves
                out keeps its goal.
        """
        self._aim(read_goals(actions, self.actuated, self.num_envs))

    def set_dof_targets(self, obj_name: str, actions: torch.Tensor | Sequence[Mapping]) -> None:
        """As :meth:`set_dof_target`, for one robot. The others keep their goals, even if `actions` has some for them.

        Args:
            actions: As for :meth:`set_dof_target`, or a tensor of shape (worlds, 2) for this robot alone.
        """
        if obj_name not in self.actuated:
            raise unknown("robot that takes actions", obj_name, self.actuated)
        robots = [obj_name] if getattr(actions, "shape", ())[1:] == (2,) else self.actuated
        goals = np.full((self.num_envs, len(self.actuated), 2), np.nan)
        goals[:, self.actuated.index(obj_name)] = read_goals(actions, robots, self.num_envs)[:, robots.index(obj_name)]
        self._aim(goals)

    def _aim(self, goals: np.ndarray) -> None:
        driver_of(self.envs).require_reset()
        self._steering.follow_resets()
        self._steering.aim(goals)

    def simulate(self) -> None:
        """Play one step of the environment. A world whose episode is over stands still until it is reset."""
        driver_of(self.envs).require_reset()
        self._steering.follow_resets()
        self._steering.step()

    def reset(
        self,
        init_states: TensorState | Sequence[DictState] | None = None,
        env_ids: EnvIds | torch.Tensor = None,
        *,
        seed: int | None = None,
    ) -> tuple[TensorState, Info]:
        """Begin episodes in some worlds, by default all. Returns the states of all, and the info in tensors.

        Args:
            init_states: As for :meth:`set_states`. A state that didn't come from a handler edits a new episode.
            seed: That of the run. Runs with different seeds share no episodes.
        """
        rows = self._rows_of(env_ids)
        seeds = None if seed is None else world_seeds(seed, self.num_envs)
        if not driver_of(self.envs).has_begun:
            if len(rows) < self.num_envs:
                raise MateError("reset or set all worlds once, before choosing some with env_ids")
            if init_states is not None:
                self._batch.reset()  # so that the episodes that follow can be foreseen
        if init_states is None:
            self._batch.reset(rows, seeds)
            self._steering.clear(rows)
        else:
            self._reset_to(init_states, rows, seeds)
        return self.get_states(), self._tensors(batch_info(self._game.report())[0])

    def _reset_to(
        self, init_states: TensorState | Sequence[DictState], rows: np.ndarray, seeds: list[int] | None
    ) -> None:
        keys = None if seeds is None else [as_key(seeds[row]) for row in rows.tolist()]
        fresh = States(self._game.preview(Start(rows, keys)))
        pieces = self._read(init_states, rows, self._at_rest(fresh[:]))
        starts: list = [piece.states for piece in pieces]
        if not all(snapshot_of(states).channels for states in starts):  # as edits, agents and tasks begin with them
            worlds = [states[world] for states in starts for world in range(len(states))]
            starts = [differences(world, fresh[index]) for index, world in enumerate(worlds)]
        self._batch.reset(rows, seeds, {"state": starts})
        self._keep(pieces, rows)

    def step(
        self, actions: torch.Tensor | Sequence[Mapping]
    ) -> tuple[TensorState, torch.Tensor, torch.Tensor, torch.Tensor, Info]:
        """:meth:`set_dof_target`, then :meth:`simulate`. No world is reset.

        Returns:
            ``states, reward, success, time_out, extra``. The three in the middle have a value for each world. The
            reward is the vector environment's. Success is a task's, or else that all cargo is delivered. ``extra``
            is the info in tensors, with ``"terminated"`` for any end but a time limit.
        """
        self.set_dof_target(actions)
        has_played = self._steering.step()
        reward, terminated, truncated, info = add_results(self._game.eager(), self._game, self._game.report())
        reward = np.where(has_played, reward, 0.0)
        extra = self._tensors(info | {"terminated": terminated})
        success, time_out = (
            extra["is_success" if "is_success" in extra else "terminated"].clone(),
            as_tensor(truncated, self._dtype),
        )
        return self.get_states(), as_tensor(reward, self._dtype), success, time_out, extra

    def launch(self) -> None:
        """Begin episodes in all worlds, unless some have begun. MetaSim's programs call this first."""
        if not driver_of(self.envs).has_begun:
            self.reset()

    def refresh_render(self) -> None:
        """Do nothing: images are made anew for each state."""

    def close(self) -> None:
        """Close the vector environment."""
        self.envs.close()

    def _tensors(self, info: Info) -> Info:
        return each_array(lambda values: as_tensor(values, self._dtype), info)

    def _rows_of(self, env_ids: EnvIds | torch.Tensor) -> np.ndarray:
        return rows_of(numbers_of("env_ids", env_ids) if torch.is_tensor(env_ids) else env_ids, self.num_envs)

    def _now(self, rows: np.ndarray) -> Edited:
        states, steering = self.envs.get_states(rows), self._steering
        steering.follow_resets()
        goals = {name: steering.goals[rows, column] for column, name in enumerate(self.actuated)}
        return Edited(states, steering.camera_speeds[rows], goals)

    def _at_rest(self, states: States) -> Edited:
        goals = {name: np.full((len(states), 2), np.nan) for name in self.actuated}
        return Edited(states, np.zeros((len(states), states.config.num_cameras, 2)), goals)

    def _read(self, given: Any, rows: np.ndarray, default: Edited) -> list[Edited]:
        """The state for each row, as an edit of the one that it was got from, or else of the default."""
        if hasattr(given, "robots"):
            frame, count = read_tensor_state(given, self._names)
            picks, extras = self._picks(count, rows), getattr(given, "extras", None)
            if isinstance(extras, TensorExtras) and len(extras.saved) == count:
                default = self._at_rest(extras.saved[picks])
            return [edited(default, Frame(*(each_array(lambda values: values[picks], part) for part in frame)))]
        entries = [given] if isinstance(given, Mapping) else given
        if not isinstance(entries, Sequence):
            raise MateError(f"states must be a TensorState or a list of dicts, not {type(given).__name__}")
        entries = [entries[pick] for pick in self._picks(len(entries), rows)]
        pieces = []
        for world, entry in enumerate(entries):
            frame, row = read_dict_state(entry, self._names), slice(world, world + 1)
            goals = {name: goal[row] for name, goal in default.goals.items()}
            base = Edited(default.states[world], default.camera_speeds[row], goals)
            if (saved := entry.get("extras", {}).get(SAVED)) is not None:
                base = self._at_rest(self._unpacked(saved, base.states))
            pieces.append(edited(base, frame))
        return pieces

    def _picks(self, count: int, rows: np.ndarray) -> np.ndarray:
        """Which of `count` states each row gets."""
        if count == len(rows):
            return np.arange(count)
        if count in (1, self.num_envs):
            return rows % count
        raise MateError(f"there are {count} states for {len(rows)} worlds; give one for all of them, or one for each")

    def _unpacked(self, saved: DictState, base: States) -> States:
        snapshot = dicts.applied(saved, snapshot_of(base), self._game.channels)
        added = saved.get("extras", {}).keys() - WORLD_EXTRAS  # a task's, which are only compared
        snapshot.extras = {name: np.array([saved["extras"][name]]) for name in added}
        return States(snapshot)

    def _keep(self, pieces: list[Edited], rows: np.ndarray) -> None:
        steering = self._steering
        steering.clear(rows)
        if len(rows):
            steering.camera_speeds[rows] = np.concatenate([piece.camera_speeds for piece in pieces])
            for column, name in enumerate(self.actuated):
                goals = np.concatenate([piece.goals[name] for piece in pieces])
                steering.goals[rows, column] = goals.astype(self._dtype)
