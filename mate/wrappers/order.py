"""Which orders of wrappers make sense. This is the one place that knows."""

from collections.abc import Sequence
from enum import Flag, auto
from typing import Protocol

from mate.constants import Team
from mate.errors import MateError


class Effect(Flag):
    """What a wrapper does to the teams that it applies to."""

    NONE = 0
    REVEALS = auto()  # makes everything seen
    POOLS = auto()  # shows each member what its teammates see
    DEGRADES = auto()  # hides or blurs what is seen
    SHIFTS = auto()  # makes coordinates relative
    RESCALES = auto()
    EXTENDS_VECTOR = auto()  # appends values to the plain observation
    LISTS_ENTITIES = auto()  # replaces it with a set of rows
    TRACKS = auto()  # remembers what is seen
    FLATTENS = auto()  # turns those rows into one vector
    SETS_ACTIONS = auto()  # gives actions another form
    SELECTS = auto()  # gives them a form that can't express a move
    REDEFINES_ACTIONS = auto()  # gives them a form that only a user's hook understands
    REDEFINES_OBSERVATIONS = auto()  # gives them a space that built-in agents weren't made for
    TAKES_OVER = auto()  # plays a team, or all but one of it, for the user
    HIDES_TEAM = auto()  # plays all of a team, so that no wrapper outside can reach it
    NEEDS_PLAIN_UNITS = auto()  # plays with agents that can't read rescaled observations
    IS_SCRIPTED = auto()  # plays with built-in agents
    SHAPES_REWARDS = auto()
    EDITS_REWARDS = auto()  # by a user's hook
    IS_CONDITION = auto()  # has a hook that no wrapper in a `Policy` may have
    POSES_TASK = auto()
    SKIPS = auto()  # plays several steps for one
    ADVISES = auto()  # says what an agent would do, in the form that its own step takes


class Layer(Protocol):
    name: str
    effect: Effect
    applies_to: tuple[Team, ...]
    REPEATABLE: bool


_SWAP = "put {inner} outside {outer}, as in {inner}({outer}(env))"
_CHOOSE = "use only one of them"
_LEAVE_OUT = "leave {inner} out, or let a team policy play"
_IN_A_MATCH = "leave {inner} out, or move it to the wrappers of the mate.Policy that needs it"
_OWN_UNITS = "entities' features are relative and rescaled already"
_SEEN_FIRST = "tracks are made of what is seen inside them"
_SKIP_OUTSIDE = f"{_SWAP}, or in a mate.Policy set frame_skip"

# An inner effect, an outer one on the same team, why they clash, and what to do.
_CLASHES = (
    (Effect.RESCALES, Effect.SHIFTS, "coordinates are made relative before they are rescaled", _SWAP),
    (Effect.DEGRADES, Effect.REVEALS, "it would reveal all that was hidden", _SWAP),
    (Effect.SETS_ACTIONS, Effect.SETS_ACTIONS, "a team's actions have one form", _CHOOSE),
    (Effect.SHIFTS, Effect.IS_SCRIPTED, "scripted agents can't read relative coordinates", _SWAP),
    (Effect.RESCALES, Effect.NEEDS_PLAIN_UNITS, "only a team policy can read rescaled observations", _SWAP),
    (Effect.SELECTS, Effect.IS_SCRIPTED, "scripted cameras turn and zoom, and can't select targets", _SWAP),
    (Effect.REDEFINES_ACTIONS, Effect.SETS_ACTIONS, "it gives moves, and action_space asks for others", _SWAP),
    (Effect.REDEFINES_ACTIONS, Effect.IS_SCRIPTED, "built-in agents can't act in another action_space", _SWAP),
    (Effect.REDEFINES_OBSERVATIONS, Effect.IS_SCRIPTED, "built-in agents can't read another observation_space", _SWAP),
    (Effect.SHIFTS, Effect.LISTS_ENTITIES, _OWN_UNITS, _CHOOSE),
    (Effect.RESCALES, Effect.LISTS_ENTITIES, _OWN_UNITS, _CHOOSE),
    (Effect.LISTS_ENTITIES, Effect.SHIFTS, _OWN_UNITS, _CHOOSE),
    (Effect.LISTS_ENTITIES, Effect.RESCALES, _OWN_UNITS, _CHOOSE),
    (Effect.LISTS_ENTITIES, Effect.EXTENDS_VECTOR, "there is no plain vector left to extend", _SWAP),
    (Effect.LISTS_ENTITIES, Effect.NEEDS_PLAIN_UNITS, "only a team policy can read entities' features", _SWAP),
    (Effect.TRACKS, Effect.REVEALS, _SEEN_FIRST, _SWAP),
    (Effect.TRACKS, Effect.POOLS, _SEEN_FIRST, _SWAP),
    (Effect.TRACKS, Effect.DEGRADES, _SEEN_FIRST, _SWAP),
    (Effect.FLATTENS, Effect.TRACKS, "there are no rows left to add tracks to", _SWAP),
    (Effect.SELECTS, Effect.ADVISES, "an agent's moves say nothing of which targets it would select", _CHOOSE),
    (Effect.REDEFINES_ACTIONS, Effect.ADVISES, "a move can't be turned into an action of its action_space", _CHOOSE),
    (Effect.ADVISES, Effect.NONE, "the agent has to shadow the game that you play", _SWAP),  # every wrapper has NONE
    (Effect.SKIPS, Effect.TRACKS, "tracks are updated on every step of the game", _SKIP_OUTSIDE),
    (Effect.SKIPS, Effect.SHAPES_REWARDS, "rewards are shaped on each step, and then summed", _SWAP),
)


def check_order(inner_layers: Sequence[Layer], outer: Layer) -> None:
    """Refuse `outer` if it makes no sense around these layers."""
    for inner in reversed(inner_layers):
        shared = [team for team in outer.applies_to if team in inner.applies_to]
        if shared and inner.name == outer.name and not outer.REPEATABLE:
            raise MateError(f"{outer.name} is applied twice to the {shared[0].label}s; use it once")
        for inner_effect, outer_effect, reason, advice in _CLASHES:
            if shared and inner_effect in inner.effect and outer_effect in outer.effect:
                remedy = _remedy(advice, inner, outer).format(inner=inner.name, outer=outer.name)
                verb = "go outside" if _is_wrapper(outer) else "play under"
                raise MateError(f"{outer.name} can't {verb} {inner.name}: {reason}; {remedy}")


def require_entities(inner_layers: Sequence[Layer], name: str, team: Team) -> Sequence[Layer]:
    """Refuse the wrapper `name` unless the team observes entities. Returns the layers outside `EntityObservation`."""
    for position, layer in enumerate(inner_layers):
        if Effect.LISTS_ENTITIES in layer.effect and team in layer.applies_to:
            return inner_layers[position + 1 :]
    raise MateError(
        f"{name} needs the {team.label}s to observe entities; put {name} outside EntityObservation, "
        f"as in {name}(EntityObservation(env)), and give both the same team"
    )


def _is_wrapper(layer: Layer) -> bool:
    """Whether a layer is a wrapper, and not the players of a match or a command, which nothing can go outside."""
    return Effect.HIDES_TEAM not in layer.effect or layer.name.startswith(("Multi", "Single"))


def _remedy(advice: str, inner: Layer, outer: Layer) -> str:
    """Outside a wrapper that plays a whole team, one that is for that team alone would have nobody left."""
    if Effect.HIDES_TEAM not in outer.effect:
        return advice
    others = [team.label for team in inner.applies_to if team not in outer.applies_to]
    if not _is_wrapper(outer) and Effect.IS_CONDITION in inner.effect:
        return _LEAVE_OUT
    if not _is_wrapper(outer):
        return _IN_A_MATCH + (f', or give it team="{others[0]}" if a policy plays those' if others else "")
    return f'{advice}, or give it team="{others[0]}"' if others else _LEAVE_OUT


def out_of_reach(inner_layers: Sequence[Layer], name: str, team: Team | None) -> MateError:
    """The error for a wrapper that needs a team, or with None both, that the user no longer plays."""
    layer = next(layer for layer in reversed(inner_layers) if layer.effect & (Effect.TAKES_OVER | Effect.POSES_TASK))
    inner = layer.name
    if Effect.POSES_TASK in layer.effect:
        return MateError(f"{name} can't go outside the task {inner}, which plays the opponents; pass opponent=None")
    if team is None:
        return MateError(f"{name} can't go outside {inner}: each of them chooses who plays; {_CHOOSE}")
    advice = _SWAP.format(inner=inner, outer=name)
    return MateError(f"{name} can't go outside {inner}, which already plays the {team.label}s; {advice}")
