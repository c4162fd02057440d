"""The adapters for PyMARL and EPyMARL. Only a runner that is set up imports anything of theirs."""

from mate.integrations.pymarl.env import PyMARLEnv
from mate.integrations.pymarl.runner import BatchRunner

__all__ = ["BatchRunner", "PyMARLEnv"]
