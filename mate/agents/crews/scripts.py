"""Runs a built-in agent's script for a whole batch."""

import numpy as np

from mate.agents.crews.base import Crew
from mate.agents.script import Cast, ScriptedAgent
from mate.constants import Team
from mate.game import Game
from mate.memory import Saved
from mate.messaging.messages import EVERYONE, PHASES, Letters
from mate.perception import Lens


class ScriptCrew(Crew):
    """A built-in agent, compiled. Only the parts of observations that it reads are written, if any."""

    def __init__(self, game: Game, team: Team, agent: ScriptedAgent) -> None:
        super().__init__(game, team)
        counts = game.worlds.counts
        self._script = agent._script(Cast(counts, *self.shape, game.threads, self.memory))
        lens = Lens(team, counts, np.dtype(np.float64), self._script.READS)
        self._lens = None if lens.last_part == "own" else lens.reusing(self.shape[0])
        self._motion = np.zeros((*self.shape, 2))
        self._name = type(agent).__name__  # one agent's memory means nothing to another
        self.channel.codecs.extend(self._script.language(phase) for phase in self._script.TALKS_IN)

    def restart(self, rows: np.ndarray, playing: np.ndarray | None) -> None:
        self._script.restart(rows, self._member_seeds(rows))

    def save(self, rows: np.ndarray) -> Saved:
        return {self._name: super().save(rows)}

    def load(self, rows: np.ndarray, saved: Saved, playing: np.ndarray | None) -> None:
        super().load(rows, saved.get(self._name, {}), playing)

    def reseed(self, rows: np.ndarray) -> None:
        self._script.minds["stream"][rows] = self._member_seeds(rows)

    def act(self, active: np.ndarray, playing: np.ndarray | None) -> np.ndarray:
        script, game = self._script, self.game
        percept = game.perceive(self.team)
        if self._lens is None:
            observations = percept.worlds.private_rows(self.team)
        else:
            observations = self._lens.write(percept, game.threads, wanted=active)
        script.observe(observations, active)
        for phase in PHASES:
            talks = phase in script.TALKS_IN
            if talks and (letters := script.send(phase, observations)) is not None:
                self._post(letters, phase, playing)
            for arrived in self.channel.collect(phase, playing) if self.channel.unread else ():
                if talks and len(understood := arrived.in_language(script.language(phase))):
                    script.receive(phase, understood)
        script.act(observations, active, self._motion)
        return game.from_motion(self.team, self._motion)

    def _post(self, letters: Letters, phase: int, playing: np.ndarray | None) -> None:
        if playing is not None:
            letters = letters[playing[letters.envelopes["world"], letters.envelopes["sender"]]]
        if len(letters) and letters.envelopes["recipient"][0] == EVERYONE:
            letters = letters.copied_for_all(self.shape[1])
        self.channel.post(letters, phase)
