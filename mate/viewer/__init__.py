"""The wrappers and windows that show a game as it is played. `mate.rendering` is imported only to draw."""
