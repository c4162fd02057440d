"""``import mate`` is light."""

import json
import os
import subprocess
import sys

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
