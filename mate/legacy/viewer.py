"""``env.viewer``, through which scripts close the window."""

from mate.legacy.attributes import Unsupported
from mate.viewer.live import Screen

NO_DRAWING = "pictures aren't drawn with OpenGL; the modern add_render_callback gives a canvas to draw on"


class Viewer(Screen):
    """The window of `MultiAgentTracking.render`. It opens with the first picture that is to be shown."""

    add_geom, add_onetime, geoms, onetime_geoms, window = (Unsupported(NO_DRAWING) for _ in range(5))
    draw_circle, draw_line, draw_polygon, draw_polyline = (Unsupported(NO_DRAWING) for _ in range(4))

    def __reduce__(self) -> tuple:
        return type(self), self._settings

    @property
    def isopen(self) -> bool:
        return self._window is not None and not self._window.closed
