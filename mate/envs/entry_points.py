"""Gymnasium's entry points. Stored specs and Minari datasets name this module and its functions: never move them."""

from mate.envs.registration import single_env, vector_env

__all__ = ["single_env", "vector_env"]
