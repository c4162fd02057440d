"""`check_wrapper`: plays a user's wrapper in several ways that have to agree."""

import contextlib
import copy
import json
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
from gymnasium import spaces

from mate.envs.registration import DEFAULT_ID, make_vec
from mate.envs.specs import Wrappers, WrapperSpec
from mate.envs.vector import VectorEnv
from mate.envs.wrappers import base_env_of
from mate.errors import MateError, whole_number

_WORLDS, _SEED = 5, 11  # no team of a preset has five members, so a wrong axis doesn't pass for the right one
_RESULTS = ("observations", "rewards", "terminated", "truncated", "info", "state")
_OF_SELF = "keep what changes in memory and not on self, and draw from self.rng"

Results = dict[str, np.ndarray]  # all that a step gives, by its path


def check_wrapper(
    wrapper: Callable[..., object],
    id: str = DEFAULT_ID,
    *,
    steps: int = 20,
    wrappers: Wrappers = (),
    **arguments: object,
) -> None:
    """Play a wrapper with random actions, and raise a `MateError` that names the first promise that it breaks.

    Observations have to lie in their space, and a seed has to fix an episode. A world has to play the same alone as
    in a batch, and go on the same from a saved state, in a copy, and whichever way the batch resets.

    Args:
        wrapper: A subclass of :class:`Wrapper`, or a :class:`WrapperSpec` with its parameters.
        id: Of the environment to wrap. Other keywords are those of :func:`make`.
        steps: How long an episode is. A little more than one is played in each way.
        wrappers: Those to put inside it.

    >>> class Shaky(mate.Wrapper):
    ...     def action(self, states, actions):
    ...         return actions + np.random.normal(size=actions.shape)
    >>> mate.check_wrapper(Shaky)  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    mate.errors.MateError: under Shaky, one seed gives two episodes: ...
    """
    name = getattr(wrapper.wrapper if isinstance(wrapper, WrapperSpec) else wrapper, "__name__", repr(wrapper))
    settings = {"max_episode_steps": whole_number("steps", steps, 4), "wrappers": [*wrappers, wrapper], **arguments}
    with contextlib.ExitStack() as stack:

        def make(worlds: int = _WORLDS, mode: str = "next_step") -> VectorEnv:
            envs = stack.enter_context(
                contextlib.closing(make_vec(id, worlds, None, None, autoreset_mode=mode, **settings))
            )
            base_env_of(envs, "check_wrapper")
            return envs

        _Checker(name, make, steps).check()


class _Checker:
    def __init__(self, name: str, make: Callable[..., VectorEnv], steps: int) -> None:
        self._name, self._make, self._envs = name, make, make()
        self._envs.action_space.seed(_SEED)
        self._actions = [self._envs.action_space.sample() for _ in range(steps + 3)]

    def check(self) -> None:
        envs, actions = self._envs, self._actions
        self._require_in_space(envs.reset(seed=_SEED)[0])
        played = self._play(envs, actions, must_fit=True)
        envs.reset(seed=_SEED)
        self._require_same(self._play(envs, actions), played, "one seed gives two episodes", _OF_SELF)
        self._check_worlds_alone(played)
        self._check_continuations(played)
        self._check_resets_in_the_same_step(played)

    def _check_worlds_alone(self, played: list[Results]) -> None:
        for world in (0, _WORLDS - 1):
            alone, rows = self._make(1), slice(world, world + 1)
            alone.reset(seed=_SEED + world)
            actions = [
                tuple(part[rows] for part in each) if isinstance(each, tuple) else each[rows] for each in self._actions
            ]
            expected = [{path: values[rows] for path, values in results.items()} for results in played]
            advice = "treat each row of the arrays by itself, and give each reduction an axis"
            self._require_same(self._play(alone, actions), expected, "a world plays otherwise alone", advice)

    def _check_continuations(self, played: list[Results]) -> None:
        envs, restored, cut = self._envs, self._make(), 2
        envs.reset(seed=_SEED)
        self._play(envs, self._actions[:cut])
        restored.set_states(json.loads(json.dumps(envs.get_states(mode="dict"))))
        for what, twin in (("a saved state", restored), ("a copy", copy.deepcopy(envs))):
            self._require_same(
                self._play(twin, self._actions[cut:]), played[cut:], f"{what} goes on otherwise", _OF_SELF
            )

    def _check_resets_in_the_same_step(self, played: list[Results]) -> None:
        """Check the mode in which hooks are asked for the last observations of some worlds only."""
        envs = self._make(mode="same_step")
        envs.reset(seed=_SEED)
        start = envs.get_states(0)
        for action, results in zip(self._actions, played, strict=True):
            envs.set_states(start, env_ids=0)  # the first world stays behind, so that the others end without it
            *_, terminated, truncated, info = envs.step(action)
            for world in np.flatnonzero(terminated[1:] | truncated[1:])[:1] + 1:
                found = dict(_leaves("observations", info["final_obs"][world]))
                expected = {path: results[path][world] for path in found}
                advice = "it is also given some of the worlds, so go by len(states), and keep nothing on self"
                self._require_same(
                    [found], [expected], "an episode's last observation changes with autoreset_mode", advice
                )
                return

    def _play(self, envs: VectorEnv, actions: Sequence[object], must_fit: bool = False) -> list[Results]:
        played = []
        for action in actions:
            outcome = (*envs.step(action), envs.state())
            if must_fit:
                self._require_in_space(outcome[0])
            parts = zip(_RESULTS, outcome, strict=True)
            played.append({path: values.copy() for name, part in parts for path, values in _leaves(name, part)})
        return played

    def _require_in_space(self, observations: object) -> None:
        boxes = dict(_boxes("observations", self._envs.observation_space))
        for path, values in _leaves("observations", observations):
            if path not in boxes:  # bits, which can't be out of bounds
                continue
            low, high = boxes[path].low, boxes[path].high
            if (outside := (values < low) | (values > high)).any():
                place = tuple(np.argwhere(outside)[0].tolist())
                raise MateError(
                    f"under {self._name}, {path}{list(place)} is {values[place]}, and its space is from "
                    f"{low[place]} to {high[place]}; clip it, or override observation_space"
                )

    def _require_same(self, found: list[Results], expected: list[Results], fault: str, advice: str) -> None:
        for ours, theirs in zip(found, expected, strict=True):
            for path in (*theirs, *ours):
                if not np.array_equal(ours.get(path, np.nan), theirs.get(path, np.nan)):
                    raise MateError(f"under {self._name}, {fault}: they differ in {path}; {advice}")


def _branches(path: str, tree: object) -> list[tuple[str, object]] | None:
    if isinstance(tree, Mapping):
        return [(f"{path}[{key!r}]", part) for key, part in tree.items()]
    return (
        [(f"{path}[{index}]", part) for index, part in enumerate(tree)]
        if isinstance(tree, tuple | spaces.Tuple)
        else None
    )


def _leaves(path: str, tree: object) -> Iterator[tuple[str, np.ndarray]]:
    if (branches := _branches(path, tree)) is None:
        yield path, np.asarray(tree)
    for branch in branches or ():
        yield from _leaves(*branch)


def _boxes(path: str, space: object) -> Iterator[tuple[str, spaces.Box]]:
    if isinstance(space, spaces.Box):
        yield path, space
    for branch in _branches(path, space) or ():
        yield from _boxes(*branch)
