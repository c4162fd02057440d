"""What hindsight refuses: all that lets the cameras change the episode, or keeps them from moving as the rules say."""

from mate.agents.expert.targets.agent import ExpertTargetAgent
from mate.agents.heuristic.target import HeuristicTargetAgent
from mate.agents.mixture import players_in
from mate.agents.registry import AgentLike, find_player
from mate.constants import Team
from mate.engine.game import Game
from mate.errors import MateError
from mate.wrappers.action.controls import RescaledAction
from mate.wrappers.base import GameWrapper
from mate.wrappers.hooks.layer import HookLayer
from mate.wrappers.order import Effect

_REACTING = {"heuristic": HeuristicTargetAgent, "expert": ExpertTargetAgent}
_HOOKS = {
    "before_step": "may edit the worlds according to what the cameras do",
    "success": "may end an episode according to what the cameras do",
    "terminated": "may end an episode according to what the cameras do",
}
_CAMERA_HOOKS = dict.fromkeys(("action", "action_space"), "changes how the cameras move")


def check_conditions(game: Game, targets: AgentLike) -> None:
    """Refuse the agents and wrappers for which the bound would not hold, or the schedule could not be played."""
    for player in players_in(find_player(targets, Team.TARGET)):
        for name, kind in _REACTING.items():
            if isinstance(player, kind):
                raise MateError(
                    f"hindsight needs targets that ignore the cameras, and {name} ones ({type(player).__name__}) "
                    "react to them; random, naive, greedy and waypoint ones don't"
                )
    for layer in game.layers:
        if reason := _objection_to(layer):
            raise MateError(f"hindsight can't account for {layer.name}: {reason}")


def _objection_to(layer: GameWrapper) -> str | None:
    is_on_cameras = Team.CAMERA in layer.applies_to
    if isinstance(layer, HookLayer):
        reasons = _HOOKS | (_CAMERA_HOOKS if is_on_cameras else {})
        return next((f"its {hook} {reason}" for hook, reason in reasons.items() if hook in layer.written), None)
    if layer.action_repeat > 1:
        return "a schedule has a new action in every step"
    if is_on_cameras and Effect.SETS_ACTIONS in layer.effect and not isinstance(layer, RescaledAction):
        return "a schedule's actions are continuous turns and zooms"
    if layer.name == "RecordTrajectory":
        return "it would record the trial plays too; play result.actions under it afterwards"
    return None


def changed_paths(game: Game, targets: AgentLike, seed: int, step: int) -> MateError:
    """The error for an episode that went another way when it was played again."""
    players = players_in(find_player(targets, Team.TARGET))
    names = ", ".join(dict.fromkeys(getattr(player, "__name__", type(player).__name__) for player in players))
    wrappers = [layer.name for layer in game.layers if Effect.TAKES_OVER not in layer.effect]
    under = f", under {', '.join(wrappers)}," if wrappers else ""
    return MateError(
        f"hindsight needs targets whose paths stay the same whatever the cameras do, and those of {names}{under} "
        f"changed in step {step} of the episode with seed {seed}; they react to the cameras, or draw random numbers "
        "that the seed doesn't fix"
    )
