import os
import shutil
import subprocess

import pytest

PACKAGES = "xvfb xdotool libgl1 libgl1-mesa-dri libglx-mesa0"


@pytest.fixture(scope="session")
def x_server():
    """The name of an X display of our own. There is one for the whole run, as pyglet stays connected."""
    if not (shutil.which("Xvfb") and shutil.which("xdotool")):
        pytest.skip(f"window tests need: apt-get install {PACKAGES}")
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1280x1024x24", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            number = server.stdout.readline().strip()
            assert number, "Xvfb did not start"
            yield f":{number}"
        finally:
            server.terminate()


@pytest.fixture
def xdotool(x_server, monkeypatch):
    """Send windows to that display, and return a function that works its keyboard and mouse."""
    monkeypatch.setitem(os.environ, "DISPLAY", x_server)

    def run(*arguments, timeout=20):
        command = ["xdotool", *map(str, arguments)]
        return subprocess.run(command, check=True, capture_output=True, text=True, timeout=timeout).stdout.strip()

    return run
