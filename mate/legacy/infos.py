"""A report's details, as entries in the original's list of dicts, one for each member."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from mate import Message
from mate.constants import Team

Info = dict[str, Any]

_LABELS = tuple(team.label for team in Team)
_REWARD_KEYS = ("reward", "auxiliary_reward_")  # "reward" begins the coefficients' keys too
_TERM_TYPES = {"num_tracked": int, "is_tracked": bool, "is_colliding": bool}  # the engine has them as floats


def add_messages(infos: list[Info], inboxes: list[list[Message]], edges: np.ndarray) -> None:
    """Put the last step's messages, which went along `edges`, into the members' infos."""
    counts = zip(infos, inboxes, edges.sum(axis=1).tolist(), edges.sum(axis=0).tolist(), strict=True)
    for info, inbox, sent, received in counts:
        info.update(messages=inbox, out_communication_edges=sent, in_communication_edges=received)


def add_training_information(infos: list[Info], details: Info, team: Team, members: Iterable[int]) -> None:
    """Give each of these members its own copy of what `MoreTrainingInformation` reports."""
    shared = {key: values[0] for key, values in details.items() if key not in _LABELS}
    own = {key: values[0] for key, values in details[team.label].items() if not key.startswith(_REWARD_KEYS)}
    for info, member in zip(infos, members, strict=True):
        info.update({key: values.copy() for key, values in shared.items()})
        info.update(
            {key: values[member].copy() if values.ndim > 1 else values.item(member) for key, values in own.items()}
        )


class RewardTerms:
    """The entries that an auxiliary reward adds to infos."""

    def __init__(self, names: Iterable[str], is_shared: bool) -> None:
        self.is_shared = is_shared
        self._terms = [
            (name, f"auxiliary_reward_{name}", f"reward_coefficient_{name}", _TERM_TYPES.get(name)) for name in names
        ]

    def add_to(self, infos: list[Info], details: dict[str, np.ndarray]) -> None:
        """Add each term of a team's `details`, its coefficient, their weighted sum, and any pooled reward."""
        pooled = details["reward"].item(0)
        for info in infos:
            info["reward"] = 0.0
            if self.is_shared:
                info["shared_reward"] = pooled
        for name, term_key, weight_key, kind in self._terms:
            terms, weights = details[term_key].tolist()[0], details[weight_key].tolist()[0]
            for member, info in enumerate(infos):
                term = terms[member] if kind is None else kind(terms[member])
                info[term_key] = term
                info[weight_key] = weight = weights[member]
                info["reward"] += weight * term
                if name not in info:
                    info[name] = term
