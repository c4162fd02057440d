"""`Caller`: calls a user's hooks, with the states and the random numbers that each of them gets."""

import functools
from collections.abc import Callable

import numpy as np

from mate.core.worlds import Worlds
from mate.engine.memory import take
from mate.engine.programs import ProgramCache
from mate.engine.states import settle, snapshot_of
from mate.engine.states.entities import read_only
from mate.errors import MateError
from mate.jit.decorators import kernel
from mate.jit.rng import branch, label
from mate.wrappers.base import GameWrapper
from mate.wrappers.hooks.base import CURRENT_RNG, Hooks
from mate.wrappers.hooks.draws import Draws
from mate.wrappers.hooks.states import HookStates, Memory, Queries


@kernel
def _key_hook(keys: np.ndarray, steps: np.ndarray, stream: np.uint64) -> None:
    for world in range(len(keys)):
        keys[world] = branch(branch(keys[world], stream), steps[world])


class Caller:
    """Calls the hooks of one user's object, for the layer that plays it.

    Attributes:
        memory: The arrays over worlds that the user has declared.
        states_class: A `Policy` replaces it by one that hides the worlds.
    """

    def __init__(self, user: Hooks, layer: GameWrapper, memory: dict[str, np.ndarray], has_queries: bool) -> None:
        self.user, self.name, self.memory = user, layer.name, memory
        self.states_class = HookStates
        self._layer, self._has_queries = layer, has_queries
        self._views: ProgramCache[int, Worlds] = ProgramCache()  # a copy of a view would part from its worlds

    @property
    def queries(self) -> Queries:
        """A task's functions of states, which hooks read as extras. They stay on its class, out of any pickle."""
        return getattr(self.user, "queries", {}) if self._has_queries else {}

    def states(self, rows: np.ndarray | None = None, can_remember: bool = False) -> HookStates:
        """States whose worlds can only be read: all of them, or copies of some."""
        whole, inherited = self._layer.worlds, functools.partial(self.inner_extras, rows)
        if rows is not None:
            worlds, memory = Worlds(whole.config, read_only(whole.raw[rows])), take(self.memory, rows)
        else:
            if id(whole.config) not in self._views:  # the step limit can be changed
                self._views[id(whole.config)] = Worlds(whole.config, read_only(whole.raw))
            worlds, memory = self._views[id(whole.config)], self.memory
        return self.states_class(self.name, worlds, memory, can_remember, self.queries, inherited)

    def editable(self, worlds: Worlds, memory: Memory, inherited: Callable[[], Memory]) -> HookStates:
        """States through which a hook can edit these worlds and this memory."""
        return HookStates(self.name, worlds, memory, True, self.queries, inherited)

    def inner_extras(self, rows: np.ndarray | None = None) -> Memory:
        """The extras of the layers inside, for all worlds or for some."""
        rows = np.arange(len(self._layer.worlds)) if rows is None else rows
        return {name: values for layer in self._layer.inner.layers for name, values in layer.extras(rows).items()}

    def draws(self, hook: str, worlds: Worlds) -> Draws:
        """The random numbers of a hook, which follow from each world's episode and step."""
        keys = worlds["key"].copy()
        _key_hook(keys, worlds["step"].copy(), label(f"{self._layer.state_id} {hook}"))
        return Draws(keys)

    def call(self, hook: str, states: HookStates, *arguments: object, draws: Draws | None = None) -> object:
        """What a hook returns. An error of ours that it causes names the hook."""

        def get_draws() -> Draws:
            nonlocal draws
            draws = draws or self.draws(hook, snapshot_of(states).worlds)
            return draws

        states.who, token = f"{self.name}.{hook}", CURRENT_RNG.set(get_draws)
        try:
            return getattr(self.user, hook)(states, *arguments)
        except MateError as error:
            error.args = (f"{states.who}: {error}",) if states.who not in str(error) else error.args
            raise
        except ValueError as error:
            if "read-only" in str(error):  # NumPy's words, which don't say why
                error.add_note(f"{states.who} may not write this: see what each hook may write, in the manual")
            raise
        finally:
            CURRENT_RNG.reset(token)

    def edit(self, hook: str, states: HookStates, *arguments: object, draws: Draws | None = None) -> None:
        """Call a hook that works by editing. It must return nothing, since that would be ignored."""
        answer = self.call(hook, states, *arguments, draws=draws)
        if answer is not None and answer is not states:
            raise MateError(f"{self.name}.{hook} works by editing states, and must return nothing")

    def settle(self, hook: str, worlds: Worlds, before: np.ndarray) -> None:
        """Check what a hook has made of the raw rows `before`, and bring derived values up to date."""
        try:
            settle(worlds, before, self._layer.threads)
        except MateError as error:
            raise MateError(f"{self.name}.{hook} made an {error}") from None
