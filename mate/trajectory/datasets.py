"""Trajectories as a Minari dataset, for offline learning."""

import dataclasses
import itertools
import os
import shutil
import warnings
from collections.abc import Iterable, Iterator
from types import ModuleType
from typing import TYPE_CHECKING

import gymnasium as gym
import numpy as np

from mate.config import Config
from mate.constants import Team
from mate.core.worlds import counts_of
from mate.engine.infos import SHARED_SCORES
from mate.engine.observations import ObservationFormat
from mate.engine.percepts import Percept
from mate.engine.spaces import motion_space, stacked
from mate.engine.states import snapshot_of
from mate.envs.registration import DEFAULT_ID
from mate.errors import MateError, import_extra, shown, unknown
from mate.jit.stages import Eager
from mate.trajectory.trajectory import Trajectory
from mate.utils.files import FilePath, as_path

if TYPE_CHECKING:
    from minari import MinariDataset
    from minari.data_collector import EpisodeBuffer

_TEAMS = {"both": tuple(Team), "camera": (Team.CAMERA,), "target": (Team.TARGET,)}


def export_to_minari(
    trajectories: FilePath | Iterable[Trajectory | FilePath],
    dataset_id: str,
    team: Team | str = "both",
    **metadata: object,
) -> "MinariDataset":
    """Make a local Minari dataset, and return it. It needs the ``minari`` extra.

    Observations are those of the plain game, in float32. After an error, no dataset is left.

    Args:
        trajectories: A folder of ``.npz`` files, or trajectories or their paths, all of one configuration.
        dataset_id: Such as ``"mate/greedy-v0"``. One that exists is refused.
        team: Whose observations, actions and reward. ``"both"`` gives pairs, and the cameras' reward.
        metadata: For ``minari.create_dataset_from_buffers``: ``author``, ``description`` and the like.
    """
    minari = import_extra("minari", "minari")
    import_extra("h5py", "minari")
    episodes = _loaded(trajectories)
    if (first := next(episodes, None)) is None:
        raise MateError(f"there are no trajectories in {shown(trajectories)}")
    config = first.config
    formats = [ObservationFormat(each, counts_of(config), np.dtype(np.float32)) for each in _teams_of(team, config)]
    folder = _unused_folder(minari, dataset_id)

    buffers = (_buffer_of(minari, episode, config, formats) for episode in itertools.chain([first], episodes))
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", r"`\w+` is set to None|env_spec is None")  # these are optional
            dataset = minari.create_dataset_from_buffers(dataset_id, buffers, **_interface(first, formats) | metadata)
        dataset.storage.update_metadata({"mate_config": config.to_dict()})
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    return dataset


def _loaded(trajectories: FilePath | Iterable[Trajectory | FilePath]) -> Iterator[Trajectory]:
    """Load the trajectories one at a time, as a dataset may be larger than memory."""
    if isinstance(trajectories, str | os.PathLike) and (folder := as_path("trajectories", trajectories)).is_dir():
        trajectories = sorted(folder.glob("*.npz"))
    elif isinstance(trajectories, str) or not isinstance(trajectories, Iterable):
        trajectories = [trajectories]
    return (each if isinstance(each, Trajectory) else Trajectory.load(each) for each in trajectories)


def _teams_of(choice: Team | str, config: Config) -> list[Team]:
    name = choice.label if isinstance(choice, Team) else choice
    if not isinstance(name, str) or name not in _TEAMS:
        raise unknown("team", choice, _TEAMS)
    if teams := [team for team in _TEAMS[name] if counts_of(config)[team]]:  # Minari can't store an empty space
        return teams
    raise MateError(f"the map {config.name} has no {name}s")


def _unused_folder(minari: ModuleType, dataset_id: str) -> FilePath:
    try:
        minari.dataset.minari_dataset.parse_dataset_id(dataset_id)
    except (TypeError, ValueError):
        raise MateError(f"a dataset's id is like 'greedy-v0' or 'mate/greedy-v0', not {shown(dataset_id)}") from None
    folder = minari.storage.get_dataset_path(dataset_id)
    if not folder.is_absolute():  # Minari would write it all, and then fail to find it
        raise MateError(f"Minari needs an absolute MINARI_DATASETS_PATH, not {os.environ['MINARI_DATASETS_PATH']!r}")
    if folder.exists():
        raise MateError(f"the dataset {dataset_id} exists, in {folder}; choose another name or version")
    return folder


def _interface(first: Trajectory, formats: list[ObservationFormat]) -> dict[str, object]:
    """Minari's keywords for the environment, or just for its spaces if an opponent or a task would be missing."""
    config = first.config
    observations = [stacked(obs_format.space(config), obs_format.shape[0]) for obs_format in formats]
    actions = [stacked(motion_space(config, obs_format.team), obs_format.shape[0]) for obs_format in formats]
    if len(formats) == 1:
        return {"observation_space": observations[0], "action_space": actions[0]}
    if (first.rewards[:, Team.CAMERA] != first.states.extras["camera_team_reward"][1:]).any():
        return {"observation_space": gym.spaces.Tuple(observations), "action_space": gym.spaces.Tuple(actions)}
    return {"env": dataclasses.replace(gym.spec(DEFAULT_ID), kwargs={"config": config.to_dict(), "dtype": "float32"})}


def _buffer_of(
    minari: ModuleType, trajectory: Trajectory, config: Config, formats: list[ObservationFormat]
) -> "EpisodeBuffer":
    if trajectory.config != config:
        keys = [key for key in config if config[key] != trajectory.config[key]]
        raise MateError(f"a dataset has one configuration, but these trajectories differ in {', '.join(keys)}")
    worlds = snapshot_of(trajectory.states).settled(config).worlds
    observations = tuple(np.empty((len(worlds), *obs_format.shape), obs_format.dtype) for obs_format in formats)
    for obs_format, out in zip(formats, observations, strict=True):
        obs_format.add_write(Eager(len(worlds), 1), Percept.truth(worlds, obs_format.team), out)
    actions = tuple(_actions_in_space(trajectory, obs_format.team) for obs_format in formats)
    return minari.data_collector.EpisodeBuffer(
        observations=observations if len(formats) > 1 else observations[0],
        actions=actions if len(formats) > 1 else actions[0],
        rewards=trajectory.rewards[:, formats[0].team],
        terminations=worlds["terminated"][1:] > 0,
        truncations=worlds["truncated"][1:] > 0,
        infos={name: worlds[name].copy() for name in SHARED_SCORES if not name.endswith("reward")},
    )


def _actions_in_space(trajectory: Trajectory, team: Team) -> np.ndarray:
    """Actions with the same effect: a camera's two are clipped, and a target's move keeps its direction."""
    limits = motion_space(trajectory.config, team).high
    actions = trajectory.camera_actions if team is Team.CAMERA else trajectory.target_actions
    if team is Team.TARGET:
        actions = actions * (limits / np.maximum(abs(actions).max(axis=-1, keepdims=True), limits))
    return actions.clip(-limits, limits)
