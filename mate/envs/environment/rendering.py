"""The methods by which every kind of environment is drawn."""

import copy
import functools
import io
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Never

import numpy as np

from mate.engine.game import Game
from mate.engine.members import Member, find_member
from mate.envs.base import BaseEnv
from mate.errors import MateError, UnknownKeywordError, unknown, whole_number
from mate.utils.picture_size import DEFAULT_SIZE, Size, as_size
from mate.viewer.frames import MAX_BYTES, FrameCollection, LazyFrames
from mate.viewer.history import History
from mate.viewer.live import DEFAULT_FPS, PygletRendering

Callback = Callable[[Any, Any], object]
_LAYERS_BY_MODE = {"human": PygletRendering, "rgb_array": History, "rgb_array_list": FrameCollection}


def rendered(game: Game, render_mode: str | None) -> Game:
    """A bare game with the layers that this mode needs. None needs none."""
    if render_mode is None:
        return game
    if not isinstance(render_mode, str) or render_mode not in _LAYERS_BY_MODE:
        raise unknown("render_mode", render_mode, _LAYERS_BY_MODE)
    return _LAYERS_BY_MODE[render_mode](game)


@dataclass
class _RenderSettings:
    """How the user wants it drawn. Like the worlds, it is shared with the environments that wrap this one."""

    size: tuple[int, int] = (DEFAULT_SIZE, DEFAULT_SIZE)
    observer: Member | None = None
    callbacks: dict[str, Callback] = field(default_factory=dict)


class RenderMixin(BaseEnv):
    """The methods that draw an environment, and ``close``."""

    metadata: dict[str, Any] = {"render_modes": ["human", "rgb_array"], "render_fps": DEFAULT_FPS}  # noqa: RUF012
    render_mode: str | None = None

    def __init__(self, game: Game) -> None:
        self._render_settings = _RenderSettings()
        self.metadata = copy.deepcopy(self.metadata)  # libraries write to it
        if game.layers_of(FrameCollection):
            self.render_mode = "rgb_array_list"
            self.metadata["render_modes"].append(self.render_mode)
        elif game.layers_of(History) and not game.layers_of(PygletRendering):
            self.render_mode = "rgb_array"
        super().__init__(game)

    def _attach(self, game: Game) -> None:
        super()._attach(game)
        for collection in game.layers_of(FrameCollection):
            collection.paint = self._paint
        for window in game.layers_of(PygletRendering):
            window.paint = self._paint
            self.render_mode = self.render_mode or "human"

    def render(self, env_index: int | None = None, **refused: Never) -> Any:
        """Draw the present moment. This never changes the episode.

        With ``render_mode="rgb_array"`` it returns a new ``(height, width, 3)`` uint8 array. A vector
        environment returns a tuple with one for each world, unless `env_index` picks one. Where that would take
        over 1 GiB, it is a sequence that paints only the worlds that you index, before the next step.

        With ``"rgb_array_list"``, each array is instead a list of the frames since the last reset or call.

        With ``"human"`` it returns None. Resets and steps update the window by themselves, so it is needed
        only after another change, such as a new callback.
        """
        if refused or isinstance(env_index, str):
            raise UnknownKeywordError("render takes only env_index; pass render_mode to make, or see mate.legacy")
        if self.render_mode is None:
            raise MateError('to render, make the environment with render_mode="rgb_array" or render_mode="human"')
        self._driver.require_reset()
        count, (width, height) = len(self._game.worlds), self._render_settings.size
        world = 0 if env_index is None else whole_number("env_index", env_index, 0, count - 1)
        if self.render_mode == "human":
            for window in self._game.layers_of(PygletRendering):
                window.show(wait=False)
            return None
        collections = self._game.layers_of(FrameCollection)
        draw = collections[0].take if collections else self._paint
        if env_index is not None or not self._BATCHED:
            return draw(world)
        if not collections and count * width * height * 3 > MAX_BYTES:
            return LazyFrames(self._game.worlds, self._paint, self._render_settings.size)
        return tuple(map(draw, range(count)))

    def set_render_size(self, size: Size) -> None:
        """Set the size of frames: one side or (width, height), from 16 to 4096 pixels. At first it is 800."""
        self._render_settings.size = as_size(size)

    def set_render_observer(self, agent: str | None) -> None:
        """Draw only what one agent observes, such as ``"camera_2"``; or with None, everything again."""
        self._render_settings.observer = None if agent is None else find_member(agent, self._game.worlds.counts)

    def add_render_callback(self, name: str, function: Callback | None) -> None:
        """Have ``function(env, canvas)`` draw on top of each picture, in map coordinates.

        Callbacks draw in the order in which they were added. A name that is in use gets the new function,
        or with None is removed.
        """
        if not isinstance(name, str) or not (function is None or callable(function)):
            raise MateError(f"add_render_callback takes a name and a function(env, canvas), not {name!r}, {function!r}")
        if function is None:
            self._render_settings.callbacks.pop(name, None)
        else:
            self._render_settings.callbacks[name] = function

    def close(self, **arguments: Any) -> None:
        """Close the windows, and write the episodes that a recorder still holds. It may be called again."""
        # Gymnasium before 1.3 also closes a batch that was refused half built.
        if hasattr(self, "_game"):
            for layer in self._game.layers:
                layer.close()
        super().close(**arguments)  # type: ignore[misc]  # the library's base class has it

    def _paint(self, world: int = 0, size: Size | None = None) -> np.ndarray:
        """The picture of one world, whatever the `render_mode`."""
        from mate.rendering import paint
        from mate.viewer.scenes import scene_of

        settings = self._render_settings
        overlays = [functools.partial(self._call_back, function, world) for function in settings.callbacks.values()]
        return paint(scene_of(self._game, world, settings.observer), size or settings.size, overlays)

    def _call_back(self, function: Callback, world: int, canvas: Any) -> None:
        canvas.env_index = world
        function(self, canvas)

    def _repr_png_(self) -> bytes | None:
        """A notebook shows this: the first world, once there is an episode."""
        if not self._game.worlds["episode"][0]:
            return None
        from PIL import Image

        file = io.BytesIO()
        Image.fromarray(self._paint()).save(file, "png")
        return file.getvalue()
