"""Wrappers: each is a `Game` around a `Game`. `mate.envs.wrappers` puts them on environments."""
