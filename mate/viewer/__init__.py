"""Pictures of a game that is being played. `mate.rendering` draws them, and is imported only when it must."""
