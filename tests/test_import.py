"""``import mate`` is light, and tells a script for the original where to go."""

import json
import os
import subprocess
import sys

import pytest

import mate

PROBE = """
import gc, json, sys
import mate
from numba.core.dispatcher import Dispatcher

kernels = [found for found in gc.get_objects() if issubclass(type(found), Dispatcher)]
print(json.dumps([list(sys.modules), len(kernels), [str(kernel) for kernel in kernels if kernel.signatures]]))
"""
HEAVY = {"torch", "pyglet", "matplotlib", "imageio_ffmpeg", "imageio", "moviepy", "cv2", "dask", "jax"}


def test_importing_loads_nothing_heavy_and_compiles_nothing(tmp_path):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    output = subprocess.check_output([sys.executable, "-W", "error", "-c", PROBE], cwd=tmp_path, env=environment)
    modules, kernels, compiled = json.loads(output)
    assert not HEAVY & set(modules)
    assert kernels > 20
    assert compiled == []


@pytest.mark.parametrize(
    ("line", "error", "advice"),
    [
        ("mate.MultiAgentTracking()", AttributeError, "import mate.legacy as mate"),
        ("from mate import TERRAIN_SIZE", ImportError, "import mate.legacy as mate"),
        ("from mate.agents import GreedyTargetAgent", ImportError, "use mate.GreedyTargetAgent"),
        ("from mate.wrappers import RepeatedRewardIndividualDone", ImportError, "mate.legacy"),
        ("from mate.utils import Vector2D", ImportError, "mate.legacy"),
        ("mate.make().seed(0)", AttributeError, r"reset\(seed="),
        ("mate.make().cameras", AttributeError, "mate.legacy"),
        ("mate.make().render(mode='rgb_array')", TypeError, "render_mode"),
        ("mate.make(render_mode='rgb_array').render('human')", TypeError, "render_mode"),
    ],
)
def test_a_script_for_the_original_is_told_what_to_use(line, error, advice):
    with pytest.raises(error, match=advice):
        exec(line, {"mate": mate})
