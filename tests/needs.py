"""Skips a page or an example whose code needs something that a plain test install lacks."""

import importlib.util
import re

import pytest

# What gives a need away in the code, and the module that meets it.
_MODULES = {
    r"mate[ .]train|self_play\.py|examples/baselines|\btorch\b": "torch",
    r"stable_baselines3|integrations\.sb3": "stable_baselines3",
    r"rsl_rl": "rsl_rl",
    r"torchrl": "torchrl",
    r"\bray\b.*\bimport\b|import ray\b": "ray",
    r"minari": "minari",
    r"\bdask\b": "distributed",
}


def require_modules_for(code):
    for sign, module in _MODULES.items():
        if re.search(sign, code) and importlib.util.find_spec(module) is None:
            pytest.skip(f"needs {module}")
