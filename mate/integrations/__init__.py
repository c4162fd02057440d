"""Adapters for learning frameworks. Each module needs the extra of its name, and its `__all__` is public."""
