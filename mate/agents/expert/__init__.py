"""The strongest built-in agents. They plan, and have no weights."""
