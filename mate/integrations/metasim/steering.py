"""`Steering`: the goals of robots' joints, and the step that pursues them."""

import numpy as np

from mate.constants import Team
from mate.engine.game import Actions, Game
from mate.errors import MateError
from mate.integrations.metasim.frame import poses_of
from mate.wrappers.action.goals import GoalControl
from mate.wrappers.order import Effect


class Steering:
    """Keeps goals as they were given, so that states show them exactly. A world's are dropped with its episode.

    Attributes:
        game: The user's game, under `GoalControl`.
        robots: The names of those who are played, in alphabetical order.
        goals: (worlds, robots, 2), with NaN for none.
        camera_speeds: (worlds, cameras, 2), in radians a step.
    """

    def __init__(self, game: Game, dtype: np.dtype) -> None:
        if game.controlled.is_single:
            raise MateError("Handler names each robot, so it plays whole teams: use MultiCamera or MultiTarget")
        self._teams = [team for team in game.teams if game.worlds.counts[team]]
        for team in self._teams:
            forms = [layer for layer in game.layers if Effect.SETS_ACTIONS in layer.effect and team in layer.applies_to]
            if forms and not isinstance(forms[0], GoalControl):
                raise MateError(f"Handler steers joints to goals, so leave {forms[0].name} out")
            game = game if forms else GoalControl(game, team)
        self.game, self._dtype, worlds = game, dtype, game.worlds
        members = {team: [f"{team.label}_{index}" for index in range(worlds.counts[team])] for team in self._teams}
        self.robots = sorted(name for names in members.values() for name in names)
        self._columns = {team: [self.robots.index(name) for name in names] for team, names in members.items()}
        self.goals = np.full((len(worlds), len(self.robots), 2), np.nan)
        self.camera_speeds = np.zeros((len(worlds), worlds.counts.cameras, 2))
        self._keys = worlds["key"].copy()

    def follow_resets(self) -> None:
        """Notice episodes that were begun through the environment itself."""
        self.clear(np.flatnonzero(self._keys != self.game.worlds["key"]))

    def clear(self, rows: np.ndarray) -> None:
        self.goals[rows], self.camera_speeds[rows], self._keys[rows] = np.nan, 0.0, self.game.worlds["key"][rows]

    def aim(self, goals: np.ndarray) -> None:
        np.copyto(self.goals, goals.astype(self._dtype), where=~np.isnan(goals))

    def step(self) -> np.ndarray:
        """Returns which worlds have played."""
        game = self.game
        actions: Actions = [np.zeros((len(game.worlds), 0, 2)) if team in game.teams else None for team in Team]
        for team in self._teams:
            poses, goals = poses_of(game.worlds, team), self.goals[:, self._columns[team]]
            shown, wanted = (np.radians(poses), np.degrees(goals)) if team is Team.CAMERA else (poses, goals)
            has_no_way = np.isnan(goals) | (goals == shown.astype(self._dtype))
            actions[team] = np.ascontiguousarray(np.where(has_no_way, poses, wanted))
        clock, angles = game.worlds["step"].copy(), poses_of(game.worlds, Team.CAMERA)
        game.use_own_rules()
        game.step(actions)

        steps, turns = game.worlds["step"] - clock, poses_of(game.worlds, Team.CAMERA) - angles
        turns[..., 0] = (turns[..., 0] + 180.0) % 360.0 - 180.0
        has_played = steps > 0
        self.camera_speeds[has_played] = np.radians(turns[has_played]) / steps[has_played, None, None]
        return has_played
