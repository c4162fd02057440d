"""`BatchRunner`: collects PyMARL's episodes from one batch of worlds."""

import collections
import functools
import importlib
from typing import Any, Protocol

import numpy as np

from mate.errors import MateError, import_extra
from mate.integrations.pymarl.episodes import Episodes
from mate.integrations.seeds import world_seeds

_STORED = {"state", "avail_actions", "obs", "reward", "terminated", "filled"}


class _Logger(Protocol):
    def log_stat(self, key: str, value: float, t: int, /) -> object: ...


class _EpisodeStats:
    """The statistics of the episodes since the last entry in the log."""

    def __init__(self, prefix: str) -> None:
        self._prefix = prefix
        self._columns: dict[str, list[np.ndarray]] = collections.defaultdict(list)
        self.count = 0

    def add(self, returns: np.ndarray, figures: dict[str, np.ndarray]) -> None:
        """`returns` has an axis over agents, unless they have a common reward."""
        if returns.ndim == 1:
            figures = figures | {"return": returns}
        else:
            own = {f"agent_{agent}_return": column for agent, column in enumerate(returns.T)}
            figures = figures | own | {"total_return": returns.sum(axis=1)}
        for name, values in figures.items():
            self._columns[name].append(values)
        self.count += len(returns)

    def write(self, logger: _Logger, t_env: int) -> None:
        for name, parts in self._columns.items():
            values = np.concatenate(parts)
            logger.log_stat(f"{self._prefix}{name}_mean", float(values.mean()), t_env)
            if name.endswith("return"):
                logger.log_stat(f"{self._prefix}{name}_std", float(values.std()), t_env)
        self._columns.clear()
        self.count = 0


class BatchRunner:
    """Stands in for the ``ParallelRunner`` of PyMARL or EPyMARL, on one batch of worlds in this process.

    Args:
        args: The experiment's settings. ``batch_size_run`` is the number of worlds, and ``env_args`` has the
            arguments of :class:`PyMARLEnv`. Runs with different seeds share no episodes.
        logger: Gets the entries that their runner logs.

    Attributes:
        envs: The vector environment.
        t_env: How many steps have been played for training, over all worlds.
    """

    def __init__(self, args: Any, logger: _Logger) -> None:
        self.args, self.logger, self.batch_size = args, logger, args.batch_size_run
        arguments = dict(args.env_args)
        arguments.pop("five_values", None)  # the form of a `step` that isn't called here
        seed = arguments.pop("seed", getattr(args, "seed", None))
        if getattr(args, "render", False):
            arguments.setdefault("render_mode", "human")
        epymarls = {
            name: getattr(args, name) for name in ("common_reward", "reward_scalarisation") if hasattr(args, name)
        }
        self._episodes = Episodes(self.batch_size, **arguments | epymarls)
        self._next_seeds = None if seed is None else world_seeds(seed, self.batch_size)
        self._torch = import_extra("torch", "train")
        self._training, self._testing = _EpisodeStats(""), _EpisodeStats("test_")
        self.envs = self._episodes.batch.envs
        self.episode_limit = self._episodes.batch.horizon
        self.t = self.t_env = 0
        self.log_train_stats_t = -np.inf

    def setup(self, scheme: dict, groups: dict, preprocess: dict, mac: Any) -> None:
        """Take the layout of their ``EpisodeBatch``, and the controller that chooses actions."""
        try:
            episode_batch = importlib.import_module("components.episode_buffer").EpisodeBatch
        except ModuleNotFoundError as error:
            raise MateError(
                f"BatchRunner runs inside PyMARL, whose src folder has to be on the path: {error}"
            ) from None
        sizes = self.batch_size, self.episode_limit + 1
        self.new_batch = functools.partial(
            episode_batch, scheme, groups, *sizes, preprocess=preprocess, device=self.args.device
        )
        self.mac, self._preprocessed = mac, set(preprocess or ())

    def get_env_info(self) -> dict[str, int]:
        """As :meth:`PyMARLEnv.get_env_info`."""
        return dict(self._episodes.env_info)

    def reset(self) -> None:
        """Begin an episode in each world, and a new ``batch`` for them."""
        self._episodes.reset(self._next_seeds)
        self._next_seeds, self.batch, self.t = None, self.new_batch(), 0
        # `update` takes longer than a step of the worlds, so it is left for what is preprocessed, or on a GPU.
        self._arrays = {key: self.batch[key].numpy() for key in _STORED - self._preprocessed if self.batch[key].is_cpu}
        self._store_situation(slice(None))

    def run(self, test_mode: bool = False) -> Any:
        """Play one episode in each world, and return them as their ``EpisodeBatch``."""
        self.reset()
        self.mac.init_hidden(batch_size=self.batch_size)
        actions = np.zeros((self.batch_size, self._episodes.batch.size), np.int64)
        lengths, running = np.zeros(self.batch_size, np.int64), np.ones(self.batch_size, bool)
        returns = np.float64(0.0)
        final_metrics: dict[str, np.ndarray] = {}
        rows = _index_of(running)
        while True:
            actions[rows] = self._select_actions(rows, test_mode)  # learners want one for the last state too
            if not running.any():
                break
            rows = _index_of(running)
            rewards, terminated, truncated = self._episodes.step(actions)
            returns = returns + (rewards.T * running).T
            lengths += running
            self._store(
                {"reward": rewards.reshape(len(rewards), -1), "terminated": terminated[:, None].astype(np.uint8)}, rows
            )
            self.t += 1
            self._store_situation(rows)
            if (ending := running & (terminated | truncated)).any():
                for name, values in self._episodes.metrics().items():
                    final_metrics.setdefault(name, np.zeros(self.batch_size))[ending] = values[ending]
            if test_mode and running[0] and getattr(self.args, "render", False):
                self.envs.render(env_index=0)
            running &= ~ending
        if not test_mode:
            self.t_env += int(lengths.sum())
        self._log(np.asarray(returns), final_metrics | {"ep_length": lengths}, test_mode)
        return self.batch

    def _select_actions(self, rows: slice | list[int], test_mode: bool) -> np.ndarray:
        with self._torch.no_grad():
            chosen = self.mac.select_actions(self.batch, t_ep=self.t, t_env=self.t_env, bs=rows, test_mode=test_mode)
        self.batch.update({"actions": chosen.unsqueeze(1)}, bs=rows, ts=self.t, mark_filled=False)
        return chosen.numpy(force=True).reshape(len(chosen), -1)

    def _store_situation(self, rows: slice | list[int]) -> None:
        batch = self._episodes.batch
        situation = {"state": batch.state(), "avail_actions": self._episodes.avail_actions(), "obs": batch.vectors()}
        self._store(situation | {"filled": np.ones((self.batch_size, 1), np.int64)}, rows)

    def _store(self, arrays: dict[str, np.ndarray], rows: slice | list[int]) -> None:
        for key, values in arrays.items():
            if key in self._arrays:
                self._arrays[key][rows, self.t] = values[rows]
            else:
                tensor = self._torch.as_tensor(values[rows], device=self.args.device)
                self.batch.update({key: tensor}, bs=rows, ts=self.t, mark_filled=False)

    def _log(self, returns: np.ndarray, figures: dict[str, np.ndarray], test_mode: bool) -> None:
        stats = self._testing if test_mode else self._training
        stats.add(returns, figures)
        if test_mode:
            if stats.count >= max(1, self.args.test_nepisode // self.batch_size) * self.batch_size:
                stats.write(self.logger, self.t_env)
        elif self.t_env - self.log_train_stats_t >= self.args.runner_log_interval:
            stats.write(self.logger, self.t_env)
            if hasattr(getattr(self.mac, "action_selector", None), "epsilon"):
                self.logger.log_stat("epsilon", self.mac.action_selector.epsilon, self.t_env)
            self.log_train_stats_t = self.t_env

    def save_replay(self) -> None:
        """Refused, as by :class:`PyMARLEnv`."""
        self._episodes.refuse_replay()

    def close_env(self) -> None:
        """Close the vector environment."""
        self.envs.close()


def _index_of(mask: np.ndarray) -> slice | list[int]:
    """A slice where it can be, as tensors are much slower to index by a list."""
    return slice(None) if mask.all() else np.flatnonzero(mask).tolist()
