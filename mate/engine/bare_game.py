"""The innermost game of every stack: the rules, with no wrapper around them."""

import numpy as np
from gymnasium import spaces

from mate.config import Config
from mate.constants import Team
from mate.core import rules
from mate.core.episodes import EpisodeDraw
from mate.core.worlds import Worlds
from mate.engine.auto_reset import add_new_episodes
from mate.engine.controlled import WholeTeams
from mate.engine.game import Actions, Game, Hooks, Report, Start
from mate.engine.messaging.channel import Channel
from mate.engine.observations import ObservationFormat, Percept
from mate.engine.programs import ProgramCache
from mate.engine.spaces import motion_space
from mate.engine.states import Snapshot
from mate.jit.program import Program
from mate.jit.rng import branches
from mate.jit.stages import Stages
from mate.utils.array_pool import ArrayPool

_STEP_COST = 15  # nanoseconds for each entity


class BareGame(Game):
    """The rules alone, with both teams played."""

    def __init__(self, config: Config, num_worlds: int, dtype: np.dtype, threads: int) -> None:
        super().__init__()
        self.worlds = Worlds.blank(config, num_worlds)
        counts = self.worlds.counts
        self.channels = tuple(Channel(team, self.worlds) for team in Team)
        self.threads = threads
        self.teams = tuple(Team)
        self.controlled = WholeTeams(counts)
        self.message_rules = ((), ())
        self.formats = {team: ObservationFormat(team, counts, dtype) for team in Team}
        self.action_spaces = {team: motion_space(config, team) for team in Team}
        self.layers = ()
        self.hooks = Hooks()
        self.allocate = ArrayPool().empty if num_worlds > 1 else np.empty
        self.draw = EpisodeDraw(config)
        self._truth = Percept(self.worlds)
        self._spare: ProgramCache[str, np.ndarray] = ProgramCache()  # scratch space, which copies leave behind

    def reset(self, start: Start) -> None:
        if start.state is None:
            self._draw(start)
        else:
            self._resume(start, start.state)
        self.use_own_rules(only=True)
        for channel in self.channels:
            channel.clear(start.rows)
        for channel, channel_state in zip(self.channels, start.state.channels if start.state else (), strict=False):
            channel.load(start.rows, channel_state)

    def _draw(self, start: Start) -> None:
        fresh = self.worlds.successors(start.rows, start.seeds)
        self.draw.fill(fresh, self.threads)
        for edit in start.edits:
            edit(fresh)
        self.worlds.raw[start.rows] = fresh.raw  # only now, so that a failure changes nothing

    def _resume(self, start: Start, snapshot: Snapshot) -> None:
        """A state keeps its random streams, unless it has none or is given a seed."""
        worlds, saved = self.worlds, snapshot.worlds
        if not start.seeds and saved["episode"].all():
            worlds.raw[start.rows] = saved.raw
            return
        renewed = start.seeded() | (saved["episode"] == 0)
        fresh = worlds.successors(start.rows, start.seeds)
        worlds.raw[start.rows] = saved.raw
        rows = start.rows[renewed]
        for field in ("seed", "episode", "key"):
            worlds[field][rows] = fresh[field][renewed]
        worlds["stream"][rows] = branches(worlds["key"][rows], rules.CARGO_STREAM)

    def add_reset(self, program: Program, due: np.ndarray) -> None:
        spare = self._spare.setdefault("worlds", np.empty_like(self.worlds.raw))
        add_new_episodes(program, due, self.worlds, self.draw, spare)
        for channel in self.channels:
            channel.add_clear(program, due)

    def _add_step(self, program: Program, actions: Actions) -> None:
        if self.hooks.listeners:
            program.call(self._tell_listeners, actions)
        for add_stages in self.hooks.stages:
            add_stages(program)
        program.add(rules.step, self.worlds.raw, *actions, cost=_STEP_COST * sum(self.worlds.counts))
        for channel in self.channels:
            channel.add_next_step(program)

    def _tell_listeners(self, actions: Actions) -> None:
        for listener in self.hooks.listeners:
            listener(actions)

    def _add_report(self, stages: Stages) -> Report:
        return Report(self.worlds.scores, {})

    def perceive(self, team: Team) -> Percept:
        return self._truth

    def present(self, percept: Percept, obs_format: ObservationFormat) -> np.ndarray:
        return obs_format.write(percept, self.threads, self.allocate)

    def presented_space(self, obs_format: ObservationFormat) -> spaces.Space:
        return obs_format.space(self.worlds.config)

    def from_motion(self, team: Team, motion: np.ndarray) -> np.ndarray:
        return motion
