"""Pictures of the game: drawn on the CPU, then shown in a window or written to a video.

A `Scene` describes one moment of one world, and `paint` turns it into an RGB array, with no display.
Overlays get a `Canvas` on which to draw in map coordinates::

    scene = Scene.from_state(state, sees=sees, step=12)
    frame = paint(scene, size=800, overlays=[lambda canvas: canvas.circle((0, 0), 200, color="red")])

With an `Observer`, a scene holds only what that agent observes. Frames go to a `VideoWriter` or a `Window`::

    with VideoWriter("episode.gif", fps=25) as video:
        for scene in scenes:
            video.write(paint(scene, size=480))

    with Window(fps=30, legend={"Space": "pause"}) as window:
        while not window.closed:
            window.show(paint(scene, window.picture_size))
            if "space" in window.presses():
                print(window.mouse, window.held)

pyglet is imported when a window opens, and the encoder when a video does.
"""

from mate.rendering.canvas import Canvas
from mate.rendering.painter import paint
from mate.rendering.scene import Arrow, Observer, Scene
from mate.rendering.video import VideoWriter
from mate.rendering.viewport import Viewport
from mate.rendering.window import Window

__all__ = ["Arrow", "Canvas", "Observer", "Scene", "VideoWriter", "Viewport", "Window", "paint"]
