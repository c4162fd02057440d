"""The original's evaluation script: its function for one episode, and ``mate evaluate`` as its command."""

import argparse
import contextlib
import importlib
import math
import re
import sys
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

from mate import cli, group_reset
from mate.agents.base import AgentBase
from mate.legacy.groups import group_step
from mate.utils.files import FilePath
from mate.viewer.live import DEFAULT_FPS

_NARROWEST_COLUMN = 8  # characters


class Column(NamedTuple):
    """One figure of `evaluate`: its name, and the format specification with which it is printed."""

    name: str
    specification: str

    def cell(self, value: float) -> str:
        """A value as text, at least as wide as the heading above it."""
        return format(value, self.specification).rjust(len(self.heading))

    @property
    def heading(self) -> str:
        return self.name.rjust(_NARROWEST_COLUMN)


COLUMNS = {
    column.name: column
    for column in (
        Column("Step", "d"),
        Column("Cargo", "d"),
        Column("Reward", "+.2f"),
        Column("Target Episode Reward", "+.2f"),
        Column("Step / Cargo", ".1f"),
        Column("Mean Transport Rate", ".3%"),
        Column("Mean Coverage Rate", ".3%"),
        Column("Normalized Target Episode Reward", "+.5f"),
        Column("FPS", ".1f"),
    )
}


def load_entry(entry_point: str) -> object:
    """What ``"module:attribute"`` names. The original's modules are looked for under `mate.legacy`."""
    module, _, attribute = entry_point.partition(":")
    return getattr(importlib.import_module(re.sub(r"^mate(\.legacy)?\b", __package__, module)), attribute)


def evaluate(
    env: Any, target_agents: Sequence[AgentBase], render: bool = False, video_path: FilePath | None = None
) -> dict[str, float]:
    """Let agents play one episode of a `MultiTarget`. Returns its last row of `COLUMNS`.

    With `render`, each row is printed, and each step is shown in a window, or else saved to `video_path`.
    """
    from mate.rendering import VideoWriter

    observations, infos = env.reset(), None
    observations = observations[0] if env.new_step_api else observations
    group_reset(target_agents, observations)
    episode_reward = total_coverage = 0.0
    started, ends = time.perf_counter(), [False]
    with VideoWriter(video_path, DEFAULT_FPS) if render and video_path else contextlib.nullcontext() as video:
        if render:
            print(*(column.heading for column in COLUMNS.values()), sep="  ")
        while not any(ends):
            observations, reward, *ends, infos = env.step(group_step(env, target_agents, observations, infos))
            steps, cargo = env.episode_step, env.num_delivered_cargoes
            episode_reward, total_coverage = episode_reward + reward, total_coverage + env.coverage_rate
            row = [steps, cargo, reward, episode_reward, steps / cargo if cargo else math.nan, env.mean_transport_rate]
            row += [total_coverage / steps, episode_reward / env.max_target_team_episode_reward]
            row += [steps / (time.perf_counter() - started)]
            if render:
                print(*map(Column.cell, COLUMNS.values(), row), sep="  ")
                video.write(env.render(mode="rgb_array")) if video else env.render()
    return dict(zip(COLUMNS, row, strict=True))


def parse_arguments() -> argparse.Namespace:
    """The command line, as ``mate evaluate`` reads it."""
    return cli.build_parser().parse_args(["evaluate", *sys.argv[1:]])


def main() -> None:
    cli.main(["evaluate", *sys.argv[1:]])


if __name__ == "__main__":
    main()
