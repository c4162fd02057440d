"""The spaces of the original, in which a team's is a ``Tuple`` of its members'."""

from typing import Any

from gymnasium import spaces

from mate.constants import Team
from mate.envs.base import game_of
from mate.envs.single import SingleEnv


def spaces_of(base_env: SingleEnv) -> dict[str, Any]:
    """The attributes that describe what an environment takes and gives, and whom its user plays."""
    game = game_of(base_env)
    counts = game.worlds.counts
    team = game.teams[0]
    roles = {"camera": Team.CAMERA, "target": Team.TARGET}
    found: dict[str, Any] = {}
    if len(game.teams) == 1:
        roles |= {"teammate": team, "opponent": team.opponent}
        found |= {"team": team, "num_teammates": counts[team], "num_opponents": counts[team.opponent]}

    for kind in ("observation_space", "action_space"):
        members = [getattr(base_env, f"{each.label}_{kind}") for each in Team]
        joints = [spaces.Tuple([members[each]] * counts[each]) for each in Team]
        for role, each in roles.items():
            found[f"{role}_{kind}"], found[f"{role}_joint_{kind}"] = members[each], joints[each]
        if len(game.teams) > 1:
            found[kind] = spaces.Tuple(joints)
        else:
            found[kind] = members[team] if game.controlled.is_single else joints[team]

    for each in Team:
        found[f"{each.label}_observation_dim"] = found[f"{each.label}_observation_space"].shape[0]
    return found
