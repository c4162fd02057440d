"""`CameraFailure`: a wrapper that switches cameras off and on at random."""

import numpy as np

from mate.constants import Team
from mate.core.records import cameras_of, is_over, world_at
from mate.engine.game import Actions, Game
from mate.engine.reports import Report
from mate.jit.decorators import kernel
from mate.jit.program import Program
from mate.jit.rng import branch, fraction, label
from mate.jit.stages import Stages
from mate.wrappers.base import inserted
from mate.wrappers.parameters import Parameter, Tunable

_STREAM = label("CameraFailure")


@kernel
def _switch(start: int, stop: int, worlds: np.ndarray, failure_rates: np.ndarray, recovery_rates: np.ndarray) -> None:
    """One transition of each camera's Markov chain. The step of the rules that follows brings sight up to date."""
    for index in range(start, stop):
        world = world_at(worlds, index)
        cameras, draws = cameras_of(world), branch(branch(world.key, _STREAM), world.step)
        for member in range(0 if is_over(world) else len(cameras)):
            camera = cameras[member]
            rate = failure_rates[index] if camera.is_active else recovery_rates[index]
            camera.is_active ^= fraction(branch(draws, member)) < rate


class CameraFailure(Tunable):
    """Switch cameras off and on at random, at the start of each step of the game.

    One that is off sees nothing, doesn't turn, and neither sends nor gets messages.
    ``info["camera"]["is_active"]`` says which are on. The episode's seed fixes the failures.

    Args:
        failure_rate: The chance in each step that a camera that is on goes off.
        recovery_rate: The chance in each step that one that is off comes back.

    >>> env = mate.CameraFailure(mate.MultiCamera(mate.make("MATE-4v8-9-v0")), failure_rate=1.0)
    >>> _ = env.reset(seed=0)
    >>> *_, info = env.step(np.zeros((4, 2)))
    >>> info["camera"]["is_active"].tolist(), info["coverage_rate"]
    ([False, False, False, False], 0.0)
    """

    failure_rate = Parameter(0, 1)
    recovery_rate = Parameter(0, 1)

    def __init__(self, env: Game, failure_rate: float, recovery_rate: float = 0.0) -> None:
        super().__init__(env, Team.CAMERA)
        self.failure_rate, self.recovery_rate = failure_rate, recovery_rate

    def add_step(self, program: Program, actions: Actions) -> None:
        with inserted(self.insertions.before_rules, self._add_switch):  # so that a `FrameSkip` inside skips none
            self.inner.add_step(program, actions)

    def _add_switch(self, program: Program, actions: Actions) -> None:
        program.add(_switch, self.worlds.raw, self.failure_rate, self.recovery_rate)

    def add_report(self, stages: Stages) -> Report:
        return self.inner.add_report(stages).with_details(Team.CAMERA, is_active=self.worlds["cameras"]["is_active"])
