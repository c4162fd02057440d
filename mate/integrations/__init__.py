"""Adapters for learning frameworks. One that imports its framework needs the extra of its name. `__all__` is public."""
