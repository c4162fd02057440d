import importlib
import sys

import pytest

import mate


@pytest.mark.parametrize(
    ("adapter", "framework", "extra"),
    [
        ("sb3", "stable_baselines3", "sb3"),
        ("pytorch", "torch", "train"),
        ("rsl_rl", "torch", "rsl-rl"),
        ("torchrl", "torch", "torchrl"),
        ("benchmarl", "benchmarl", "benchmarl"),
        ("metasim", "torch", "metasim"),
    ],
)
def test_a_missing_framework_names_its_extra(adapter, framework, extra, monkeypatch):
    for module in {framework, *(name for name in sys.modules if name.startswith(f"{framework}."))}:
        monkeypatch.setitem(sys.modules, module, None)  # which makes importing it fail
    for module in [name for name in sys.modules if name.startswith(f"mate.integrations.{adapter}")]:
        monkeypatch.delitem(sys.modules, module)
    with pytest.raises(mate.MateError, match=rf'pip install "\.\[{extra}\]"'):
        importlib.import_module(f"mate.integrations.{adapter}")
