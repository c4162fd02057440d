"""Pictures of the game. They are drawn on the CPU, and this package knows nothing of the engine.

A `Scene` describes one moment of one world. The painter draws it with a `Sketch`, which takes map coordinates, onto a
`Surface`: either pixels, for an array, a `Window` or a `VideoWriter`; or matplotlib's vectors, for a figure.
Users' callbacks draw on a `Canvas`, which checks what it is given.

pyglet, the video encoder and matplotlib are each imported only when they are used.
"""

from mate.rendering.canvas import Canvas
from mate.rendering.painter import paint
from mate.rendering.scene import Arrow, Observer, Scene
from mate.rendering.video import VideoWriter
from mate.rendering.viewport import Viewport
from mate.rendering.window import Window

__all__ = ["Arrow", "Canvas", "Observer", "Scene", "VideoWriter", "Viewport", "Window", "paint"]
