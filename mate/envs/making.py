"""The entry points that the first release wrote into specs and Minari datasets. New ones name `entry_points`."""

from mate.envs.entry_points import single_env as _single_env
from mate.envs.entry_points import vector_env as _vector_env

__all__ = ["_single_env", "_vector_env"]
