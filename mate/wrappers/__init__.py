"""Wrappers: each is a `Game` around a `Game`. `mate.envs.wrapping` puts them on environments."""
