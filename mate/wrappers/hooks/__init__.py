"""Runs the hooks that users write. `mate.Wrapper` and `mate.Task` are both built on this."""
