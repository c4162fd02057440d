"""The original's evaluation script: its function for one episode, and ``mate evaluate`` as its command."""

import argparse
import contextlib
import dataclasses
import importlib
import math
import re
import sys
import time
from collections.abc import Callable, Sequence
from typing import Any

from mate import cli, group_reset
from mate.agents.base import AgentBase
from mate.legacy.groups import group_step
from mate.utils.files import FilePath
from mate.viewer.live import DEFAULT_FPS

_COLOURS = ("gray", "red", "green", "yellow", "blue", "magenta", "cyan", "white", "crimson")  # ANSI codes from 30


@dataclasses.dataclass
class Column:
    """A column of a table on a terminal."""

    name: str
    width: int
    fmt: Callable[[float], str] = str
    color: str = "white"
    bold: bool = False
    highlight: bool = False
    justification: Callable[..., str] = str.rjust

    @property
    def formatter(self) -> str:
        """A template that pads a cell, and colours it."""
        code = _COLOURS.index(self.color) + (40 if self.highlight else 30)
        return f"\x1b[{code}{';1' * self.bold}m {{}} \x1b[0m"

    def title(self, width: int | None = None) -> str:
        return self.formatter.format(self.justification(self.name, width or self.width))

    def separator(self, width: int | None = None) -> str:
        return self.formatter.format(self.justification(":", width or self.width, "-"))

    def format(self, value: float, width: int | None = None) -> str:
        return self.formatter.format(self.fmt(value).rjust(width or self.width))


_FORMATS = {
    "Step": "{:d}",
    "Cargo": "{:d}",
    "Reward": "{:+.2f}",
    "Target Episode Reward": "{:+.2f}",
    "Step / Cargo": "{:.1f}",
    "Mean Transport Rate": "{:.3%}",
    "Mean Coverage Rate": "{:.3%}",
    "Normalized Target Episode Reward": "{:+.5f}",
    "FPS": "{:.1f}",
}
COLUMNS = {name: Column(name, max(len(name), 8), template.format) for name, template in _FORMATS.items()}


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
            _print_row([column.title() for column in COLUMNS.values()])
            _print_row([column.separator() for column in COLUMNS.values()])
        while not any(ends):
            observations, reward, *ends, infos = env.step(group_step(env, target_agents, observations, infos))
            steps, cargo = env.episode_step, env.num_delivered_cargoes
            episode_reward, total_coverage = episode_reward + reward, total_coverage + env.coverage_rate
            row = [steps, cargo, reward, episode_reward, steps / cargo if cargo else math.nan, env.mean_transport_rate]
            row += [total_coverage / steps, episode_reward / env.max_target_team_episode_reward]
            row += [steps / (time.perf_counter() - started)]
            if render:
                _print_row([column.format(value) for column, value in zip(COLUMNS.values(), row, strict=True)])
                video.write(env.render(mode="rgb_array")) if video else env.render()
    return dict(zip(COLUMNS, row, strict=True))


def _print_row(cells: list[str]) -> None:
    print("", *cells, "", sep="|")


def parse_arguments() -> argparse.Namespace:
    """The command line, as ``mate evaluate`` reads it."""
    return cli.build_parser().parse_args(["evaluate", *sys.argv[1:]])


def main() -> None:
    cli.main(["evaluate", *sys.argv[1:]])


if __name__ == "__main__":
    main()
