"""Agents: the base classes for people's own, the built-in ones, and the crews that run them."""
