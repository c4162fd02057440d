"""Episodes between two agents, played for someone to watch."""

from typing import TYPE_CHECKING, Any

import numpy as np

from mate.agents.registry import Player
from mate.engine.game import Start
from mate.engine.members import find_member, members_by_name
from mate.envs.registration import Wrappers
from mate.envs.wrappers import on_environments
from mate.evaluation.episodes import make_match_env, with_agents
from mate.evaluation.match import Match
from mate.jit.rng import as_key
from mate.utils.picture_size import Size
from mate.viewer.keyboard import LEGENDS, KeyboardControl
from mate.viewer.playback import Film

if TYPE_CHECKING:
    from mate.rendering import Canvas, Window


class Episode(Film):
    """The film of a match's first episode, which is played as the film advances."""

    def __init__(self, config: object, cameras: Player, targets: Player, seed: int, wrappers: Wrappers) -> None:
        terms = Match(config, cameras, targets, 1, seed, wrappers).terms
        self.env = make_match_env(terms, render_mode="rgb_array")
        self._game = with_agents(self.env, terms)
        self._begin(seed)

    def frame(self, size: Size) -> np.ndarray:
        return self.env._paint(0, size)

    def advance(self) -> bool:
        if not self._game.worlds.running[0]:
            return False
        self._game.step([None, None])
        return True

    def _begin(self, seed: int) -> None:
        self.seed = seed
        self._game.reset(Start(np.arange(1), [as_key(seed)]))


class SteeredEpisode(Episode):
    """An episode in which a person may take over any one member."""

    def __init__(self, config: object, cameras: Player, targets: Player, seed: int, wrappers: Wrappers) -> None:
        super().__init__(config, cameras, targets, seed, [on_environments(KeyboardControl), *wrappers])
        self._keyboard = self._game.layers_of(KeyboardControl)[0]
        self._steered: str | None = None
        self._observer: str | None = None
        self.env.add_render_callback("steered", self._mark_steered)

    def take_over(self, name: str | None) -> None:
        self._keyboard.member = None if name is None else find_member(name, self._game.worlds.counts)
        self._steered = name

    def look_through(self, name: str | None) -> None:
        self.env.set_render_observer(name)
        self._observer = name

    def legend(self) -> dict[str, str]:
        legend = {"Tab": f"next agent (you are {self._steered})" if self._steered else "steer an agent"}
        if self._keyboard.member is not None:
            legend |= LEGENDS[self._keyboard.member[0]] | {"Backspace": "let go"}
        if self._observer or self._steered:
            legend["V"] = "whole map" if self._observer else "its own view"
        return legend | {"R": f"restart seed {self.seed}", "N": "next seed"}

    def react(self, presses: list[str], window: "Window") -> None:
        for key in presses:
            if key in ("tab", "backspace"):
                self.take_over(self._next_name() if key == "tab" else None)
                self.look_through(self._observer and self._steered)
            elif key == "v":
                self.look_through(None if self._observer else self._steered)
            elif key in ("r", "n"):
                self._begin(self.seed + (key == "n"))
        self._keyboard.listen(presses, window.held, window.mouse)

    def _next_name(self) -> str | None:
        names = [None, *members_by_name(self._game.worlds.counts)]
        return names[(names.index(self._steered) + 1) % len(names)]

    def _mark_steered(self, env: Any, canvas: "Canvas") -> None:
        from mate.rendering.palette import MESSAGE

        if self._keyboard.member is not None and self._steered != self._observer:
            team, index = self._keyboard.member
            place = self._game.worlds.private_rows(team)[0, index, :2]
            canvas.circle(place, 27 * canvas.point, color=MESSAGE, width=2.5)
