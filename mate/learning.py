"""`training_envs`: the stack of wrappers that we recommend for learning."""

from typing import Any

import mate
from mate.agents.registry import AgentLike
from mate.config import Config
from mate.constants import Team
from mate.envs.base import game_of
from mate.envs.specs import Wrappers, apply_wrappers, listed_wrappers
from mate.envs.vector import VectorEnv
from mate.errors import MateError, boolean
from mate.evaluation.scenario import Scenario, find_scenario, with_opponent
from mate.layout import as_team
from mate.tasks.layer import TaskLayer
from mate.wrappers.order import Effect
from mate.wrappers.reward.auxiliary import Coefficients

_EPISODE_STEPS = 1000
_FORMS_OF_OBSERVATIONS = Effect.SHIFTS | Effect.RESCALES | Effect.LISTS_ENTITIES
_FORMS_OF_ACTIONS = Effect.SETS_ACTIONS | Effect.REDEFINES_ACTIONS
_BATCH_SETTINGS = ("num_threads", "autoreset_mode", "copy", "dtype", "render_mode")


def training_envs(
    team: Team | str | None = None,
    config: Any = None,
    opponent: AgentLike | None = None,
    num_envs: int = 256,
    wrappers: Wrappers = (),
    *,
    share: bool = False,
    flat: bool = True,
    reward: Coefficients | None = None,
    interface: Wrappers | None = None,
    frame_skip: int | None = None,
    **overrides: Any,
) -> VectorEnv:
    """Make a float32 batch in which one team learns, under the wrappers that we recommend. See :doc:`/learning`.

    Args:
        team: ``"camera"`` or ``"target"``. By default it is a task's own team, or else the cameras.
        config: A map, as for :func:`make`, or a task's id.
        opponent: The agent that plays the other team. By default it is a task's own opponent, or else ``"greedy"``.
        num_envs: How many worlds there are.
        wrappers: The conditions of play, such as :func:`PartialObservation`. They apply to the opponent too.
        share: Whether teammates broadcast their sightings to each other's :func:`OpponentTracks`.
        flat: With False, observations are a dict of entities in place of a vector.
        reward: The weights of auxiliary reward terms. By default, a task or one of `wrappers` sets the reward if it
            has one. Otherwise cameras earn the coverage, and targets their progress, less a price for being seen.
        interface: Wrappers for the team's actions and observations, in place of all those that we recommend.
        frame_skip: By default 5 for cameras, and 10 for targets.
        overrides: Keys of the configuration, or keyword arguments of :func:`make_vec`. Episodes last 1,000 steps,
            unless the task, the map or ``max_episode_steps`` sets another limit.

    >>> envs = mate.training_envs("camera", "MATE-4v8-9", num_envs=16)
    >>> observations, info = envs.reset(seed=0)
    >>> observations.shape, envs.action_space.shape
    ((16, 4, 161), (16, 4))
    """
    envs, team = _against_opponent(team, config, opponent, num_envs, wrappers, overrides, interface is None)
    if team is Team.CAMERA:
        discrete, auxiliary, usual_skip = mate.DiscreteCamera, mate.AuxiliaryCameraRewards, 5
        usual_reward = {"coverage_rate": 1.0}
    else:
        discrete, auxiliary, usual_skip = mate.DiscreteTarget, mate.AuxiliaryTargetRewards, 10
        usual_reward = {"progress": 0.1, "is_tracked": -0.1}

    if interface is None:
        envs = discrete(envs, levels=5)
        envs = mate.EntityObservation(envs)
        envs = mate.OpponentTracks(envs, share=share)
        if boolean("flat", flat):
            envs = mate.FlatEntities(envs)
    elif boolean("share", share) or not boolean("flat", flat):
        raise MateError("share and flat change the recommended wrappers, which interface replaces; leave them out")
    else:
        envs = apply_wrappers(envs, interface)
    if reward is not None or not _has_own_reward(envs, team):
        envs = auxiliary(envs, usual_reward if reward is None else reward)
    return mate.FrameSkip(envs, usual_skip if frame_skip is None else frame_skip)


def _against_opponent(
    team: Team | str | None,
    config: Any,
    opponent: AgentLike | None,
    num_envs: int,
    wrappers: Wrappers,
    overrides: dict[str, Any],
    is_recommended: bool,
) -> tuple[VectorEnv, Team]:
    """The game under its conditions, as a match would make it, and the one team that is left to play."""
    settings: dict[str, Any] = {"dtype": "float32"}
    settings |= {name: overrides.pop(name) for name in _BATCH_SETTINGS if name in overrides}
    limit = overrides.pop("max_episode_steps", None)
    scenario = find_scenario(config, **overrides)
    scenario = find_scenario(scenario, max_episode_steps=_step_limit(scenario) if limit is None else limit)
    team = as_team(team) if team is not None else Team.CAMERA if scenario.team is None else scenario.team
    if opponent is None:
        opponent = scenario.own_opponent(team.opponent)
    if opponent is None:
        opponent = "greedy"

    arguments = scenario.arguments(listed_wrappers(wrappers))
    if scenario.team is team:
        arguments = with_opponent(arguments, opponent)
    envs = mate.make_vec(num_envs=num_envs, **arguments, **settings)
    _require_conditions(envs, team, is_recommended)
    if len(game_of(envs).teams) == len(Team):
        return (mate.MultiCamera, mate.MultiTarget)[team](envs, opponent), team
    if arguments["wrappers"]:
        raise MateError("training_envs adds the opponent itself, so its wrappers can't include Multi* or Single*")
    return envs, team


def _require_conditions(envs: VectorEnv, team: Team, is_recommended: bool) -> None:
    """Refuse wrappers that clash with those that will follow. The usual advice, to swap the two, can't be taken."""
    for layer in game_of(envs).layers:
        if Effect.SKIPS in layer.effect:
            raise MateError("training_envs adds FrameSkip itself; leave it out of wrappers, and set frame_skip")
        if is_recommended and team in layer.applies_to and layer.effect & (_FORMS_OF_OBSERVATIONS | _FORMS_OF_ACTIONS):
            raise MateError(
                f"training_envs chooses the form of the {team.label}s' observations and actions, which {layer.name} "
                "changes too; leave it out of wrappers, or list all such wrappers of your own in interface"
            )


def _step_limit(scenario: Scenario) -> int:
    """The limit that the task or the map has chosen, or else one that is short enough to learn from."""
    limit = scenario.config.max_episode_steps
    is_chosen = limit != Config().max_episode_steps or (scenario.task and scenario.task.task.max_episode_steps)
    return limit if is_chosen else _EPISODE_STEPS


def _has_own_reward(envs: VectorEnv, team: Team) -> bool:
    """Whether a task or a wrapper has replaced the game's reward."""
    return any(
        layer.sets_rewards
        if isinstance(layer, TaskLayer)
        else team in layer.applies_to and layer.effect & (Effect.EDITS_REWARDS | Effect.SHAPES_REWARDS)
        for layer in game_of(envs).layers
    )
