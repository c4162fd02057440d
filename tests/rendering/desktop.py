"""The virtual display, as a person would see and use it."""

import ctypes
import os

import numpy as np
from PIL import ImageGrab


def screen(left, top, width, height):
    box = left, top, left + width, top + height
    return np.array(ImageGrab.grab(box, xdisplay=os.environ["DISPLAY"]))


def click_close_button(handle):
    """Send what a window manager sends. The virtual display has none."""
    from pyglet.libs.x11 import xlib

    display = xlib.XOpenDisplay(None)
    event = xlib.XEvent()
    message = event.xclient
    message.type, message.window, message.format = xlib.ClientMessage, int(handle), 32
    message.message_type = xlib.XInternAtom(display, b"WM_PROTOCOLS", False)
    message.data.l[0] = xlib.XInternAtom(display, b"WM_DELETE_WINDOW", False)
    xlib.XSendEvent(display, int(handle), False, 0, ctypes.byref(event))
    xlib.XCloseDisplay(display)


def without_display():
    """The environment variables of a server with no screen."""
    return {name: value for name, value in os.environ.items() if name != "DISPLAY"}
