"""The game that a team trains in: a map or a task, under wrappers."""

import itertools

from mate.agents.registry import Player
from mate.constants import Team
from mate.engine.game import Game
from mate.envs.base import game_of
from mate.envs.vector import VectorEnv
from mate.envs.wrappers import base_env_of
from mate.errors import MateError
from mate.evaluation.scenario import Scenario
from mate.wrappers.base import GameWrapper
from mate.wrappers.hooks.layer import HookLayer
from mate.wrappers.observation.camera_scan import CameraScan
from mate.wrappers.observation.information import MoreTrainingInformation
from mate.wrappers.order import Effect
from mate.wrappers.roles import AgentControl

_REWARDS = Effect.SHAPES_REWARDS | Effect.EDITS_REWARDS
_OTHER_UNITS = Effect.SHIFTS | Effect.RESCALES
_OTHER_SHAPE = Effect.EXTENDS_VECTOR | Effect.LISTS_ENTITIES | Effect.REDEFINES_OBSERVATIONS


def training_game(env: VectorEnv, team: Team, opponent: Player) -> Game:
    """With only `team` left to play. A wrapper that could not take effect is refused."""
    game = game_of(base_env_of(env, "train"))
    for layer in itertools.takewhile(lambda layer: Effect.POSES_TASK not in layer.effect, reversed(game.layers)):
        if reason := _why_not(layer, team):
            raise MateError(f"train can't use {layer.name}: {reason}; leave it out")
    return AgentControl(game, team.opponent, opponent, "train") if team.opponent in game.teams else game


def _why_not(layer: GameWrapper, team: Team) -> str | None:
    if Effect.TAKES_OVER in layer.effect:
        return "it plays both teams itself"
    if isinstance(layer, MoreTrainingInformation):
        return "it reads no info"
    if team not in layer.applies_to:
        only_pays = isinstance(layer, HookLayer) and layer.written == {"reward"}
        return f"only the {team.label}s learn" if only_pays or Effect.SHAPES_REWARDS in layer.effect else None
    if layer.effect & (_OTHER_UNITS | _OTHER_SHAPE) or isinstance(layer, CameraScan):
        return "its network makes its own features from the plain observation"
    if layer.effect & (Effect.SELECTS | Effect.REDEFINES_ACTIONS):
        return "its network chooses among moves of its own"
    return "it holds each choice for several steps by itself" if Effect.SKIPS in layer.effect else None


def sets_rewards(game: Game, scenario: Scenario, team: Team) -> bool:
    """Whether the task or a wrapper says what the team is paid."""
    is_paid_by_task = scenario.task is not None and bool(scenario.task.task.reward_weights)
    return is_paid_by_task or any(layer.effect & _REWARDS and team in layer.applies_to for layer in game.layers)
