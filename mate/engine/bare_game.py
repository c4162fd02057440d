"""The innermost game of every stack: the rules, with no wrapper around them."""

import numpy as np
from gymnasium import spaces

from mate.config import Config
from mate.constants import Team
from mate.core import rules
from mate.core.worlds import Worlds
from mate.engine.controlled import WholeTeams
from mate.engine.episodes import NewEpisodes
from mate.engine.game import Actions, Game, Insertions
from mate.engine.messaging.channel import Channel
from mate.engine.observations import ObservationFormat, Observations
from mate.engine.percepts import Percept
from mate.engine.programs import ProgramCache
from mate.engine.reports import Report
from mate.engine.spaces import motion_space
from mate.jit.program import Program
from mate.jit.stages import Stages

_STEP_COST = 15  # nanoseconds for each entity


class BareGame(Game):
    """The rules alone, with both teams played."""

    def __init__(self, config: Config, num_worlds: int, dtype: np.dtype, threads: int) -> None:
        super().__init__(num_worlds, threads)
        self.worlds = Worlds.blank(config, num_worlds)
        self.channels = tuple(Channel(team, self.worlds) for team in Team)
        self.threads = threads
        self.new_episodes = NewEpisodes(self.worlds, threads)
        self.insertions = Insertions()
        self.pools = ProgramCache()

        self.teams = tuple(Team)
        self.controlled = WholeTeams(self.worlds.counts)
        self.formats = {team: ObservationFormat(team, self.worlds.counts, dtype) for team in Team}
        self.action_spaces = {team: motion_space(config, team) for team in Team}
        self.action_forms = {}
        self.message_rules = ((), ())
        self.layers = ()

    def add_reset(self, program: Program, due: np.ndarray) -> None:
        """The rules keep nothing outside the worlds."""

    def add_step(self, program: Program, actions: Actions) -> None:
        for add_stages in self.insertions.before_rules:
            add_stages(program, actions)
        for channel in self.channels:
            channel.add_next_step(program)
        program.add(rules.step, self.worlds.raw, *actions, cost=_STEP_COST * sum(self.worlds.counts))

    def add_report(self, stages: Stages) -> Report:
        return Report(self.worlds.scores, {})

    def add_percept(self, stages: Stages, team: Team, with_sight: bool = True) -> Percept:
        return Percept.truth(self.worlds, team)

    def add_observation(
        self, stages: Stages, percept: Percept, obs_format: ObservationFormat, out: Observations
    ) -> None:
        obs_format.add_write(stages, percept, out)

    def presented_space(self, obs_format: ObservationFormat) -> spaces.Space:
        return obs_format.space(self.worlds.config)
