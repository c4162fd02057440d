"""Agents: the base classes for people's own, the built-in ones, and the runners that run them."""
