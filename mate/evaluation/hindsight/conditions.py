"""What hindsight refuses: all that lets the cameras change the episode, or keeps them from moving as the rules say."""

from mate.agents.expert.targets.agent import ExpertTargetAgent
from mate.agents.greedy_target import GreedyTargetAgent
from mate.agents.heuristic.target import HeuristicTargetAgent
from mate.agents.lineup import Lineup
from mate.agents.mixture import MixtureTargetAgent, players_in
from mate.agents.naive import NaiveTargetAgent
from mate.agents.random import RandomTargetAgent
from mate.agents.registry import AgentLike, Player, find_player
from mate.agents.waypoint import WaypointTargetAgent
from mate.constants import Team
from mate.engine.game import Game
from mate.envs.specs import WrapperSpec
from mate.errors import MateError
from mate.wrappers.action.controls import RescaledAction
from mate.wrappers.base import GameWrapper
from mate.wrappers.camera_metrics import CameraMetrics
from mate.wrappers.hooks.layer import HookLayer
from mate.wrappers.order import Effect

_REACTING = {"heuristic": HeuristicTargetAgent, "expert": ExpertTargetAgent}
_IGNORING = (RandomTargetAgent, NaiveTargetAgent, GreedyTargetAgent, WaypointTargetAgent)

# The hooks that can't change an episode once it has begun. Built-in targets don't read features.
_HARMLESS_HOOKS = {"prepare_states", "update", "features", "reward", "info"}
_HARMLESS_ON_CAMERAS = {"observation", "observation_space"}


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


def ignore_cameras(targets: Player) -> bool:
    """Whether targets are known to ignore the cameras. Of other code, trial plays can't show that it always will."""
    if type(targets) is MixtureTargetAgent:
        return all(map(ignore_cameras, targets.candidates))
    if isinstance(targets, Lineup):
        return all(ignore_cameras(find_player(agent, Team.TARGET)) for agent in targets.agents)
    return type(targets) in _IGNORING


def _objection_to(layer: GameWrapper) -> str | None:
    is_on_cameras = Team.CAMERA in layer.applies_to
    if isinstance(layer, HookLayer) and not isinstance(layer, CameraMetrics):
        hooks = sorted(layer.written - _HARMLESS_HOOKS - (_HARMLESS_ON_CAMERAS if layer.team is Team.CAMERA else set()))
        return f"its {hooks[0]} may make the episode depend on what the cameras do" if hooks else None
    arguments = (*spec.args, *spec.kwargs.values()) if isinstance(spec := layer.applied_as, WrapperSpec) else ()
    if Team.TARGET in layer.applies_to and any(map(callable, arguments)):
        return 'its function may make the targets depend on what the cameras do; give it team="camera"'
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
