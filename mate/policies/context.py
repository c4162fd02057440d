"""`PolicyContext`: what a policy has for one decision, besides its observations."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike

from mate.agents.runners.base import Subteam
from mate.engine.infos import Info
from mate.engine.messaging.exchange import Round, checked_arguments
from mate.errors import MateError, boolean, unknown
from mate.utils.tensors import as_real_array
from mate.wrappers.hooks.draws import Draws


class Memory(Mapping[str, np.ndarray]):
    """Arrays by name. Assigning to a name writes into its array, so that shapes and types stay as declared."""

    def __init__(self, arrays: dict[str, np.ndarray], policy: str) -> None:
        self._arrays, self._policy = arrays, policy

    def __getitem__(self, name: str) -> np.ndarray:
        return self._arrays[name]

    def __setitem__(self, name: str, values: ArrayLike) -> None:
        if name not in self._arrays:
            raise unknown(f"name in {self._policy}.memory", name, self._arrays or ["nothing, as it declares none"])
        array, what = self._arrays[name], f"context.memory[{name!r}] of {self._policy}"
        given = as_real_array(what, values)
        if given.shape not in ((), array.shape) or not np.can_cast(given.dtype, array.dtype, "same_kind"):
            raise MateError(
                f"{what} holds {array.dtype} of shape {array.shape}, not {given.dtype} of shape {given.shape}"
            )
        array[...] = given

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays)

    def __len__(self) -> int:
        return len(self._arrays)


class PolicyContext:
    """The ``context`` that :meth:`Policy.act` is given.

    Its arrays have the rows of the observations: the worlds whose decision is due, and the policy's members.
    """

    def __init__(
        self,
        first_round: Round,
        subteam: Subteam | None,
        memory: Memory,
        keys: Callable[[], np.ndarray],
        info: Callable[[], Info],
    ) -> None:
        self._round, self._subteam, self._keys, self._info = first_round, subteam, keys, info
        self._rng: Draws | None = None
        self._known_info: Info | None = None
        self._memory = memory

    @property
    def members(self) -> np.ndarray:
        """The indices of its members in the team. Outside a :class:`~mate.Lineup` these are all."""
        return np.arange(self._round.channel.shape[1]) if self._subteam is None else self._subteam.members.copy()

    @property
    def memory(self) -> Memory:
        """For each name in the policy's `memory`, a ``(worlds, members, ...)`` array to write into or assign to.

        What it holds after ``act`` is kept for the next decision.
        """
        return self._memory

    @property
    def rng(self) -> Draws:
        """Draws as a task's ``rng`` does. Its numbers follow from each world's episode and step."""
        if self._rng is None:
            self._rng = Draws(self._keys())
        return self._rng

    @property
    def info(self) -> Info:
        """The info that a vector environment would have returned, such as ``info["camera"]["action_mask"]``."""
        if self._known_info is None:
            self._known_info = self._info()
        return self._known_info

    def exchange(
        self, payload: ArrayLike, to: ArrayLike | None = None, return_age: bool = False
    ) -> tuple[np.ndarray, ...]:
        """One round of talk through the team's channel, as an environment's ``exchange``.

        Args:
            payload: ``(worlds, members, size)``, as an array or a tensor.
            to: A ``(worlds, members, recipients)`` mask. By default each sends to the whole team.
            return_age: Whether to return the third array.

        Returns:
            The ``(worlds, members, senders, size)`` vectors, with zeros for those that didn't arrive; the
            ``(worlds, members, senders)`` mask of those that did; and the steps of the game since each was sent.
        """
        talk, subteam, parts = self._round, self._subteam, 3 if boolean("return_age", return_age) else 2
        worlds, team_size = len(talk.rows), talk.channel.shape[1]
        members = team_size if subteam is None else len(subteam.members)
        vectors, mask = checked_arguments(payload, to, (worlds, members), team_size)
        self._round = talk._replace(number=talk.number + 1)
        if subteam is None:
            return talk.exchange(vectors, mask)[:parts]

        vectors = _for_whole_team(vectors, subteam.members, team_size)
        talk.send(vectors, None if mask is None else _for_whole_team(mask, subteam.members, team_size))
        subteam.decide()  # the lineup's other policies decide now, so that each hears the others' first round
        return tuple(values[:, subteam.members] for values in talk.receive(vectors)[:parts])


def _for_whole_team(values: np.ndarray, members: np.ndarray, team_size: int) -> np.ndarray:
    whole = np.zeros((len(values), team_size, *values.shape[2:]), values.dtype)
    whole[:, members] = values
    return whole
