"""The colours. Only cargo is told apart by colour, and its four stay distinct under colour blindness."""

from mate.rendering.surface import RGB

PAPER = (255, 255, 255)
GROUND = (240, 243, 248)
GRID = (228, 233, 240)
INK = (30, 37, 51)
MUTED = (102, 112, 130)
OBSTACLE = (138, 149, 168)
LIGHT = (255, 214, 64)
GLOW = (255, 233, 140)
LIGHT_EDGE = (205, 152, 20)
MESSAGE = (92, 60, 170)
SEEN, UNSEEN = (150, 170, 196), (160, 16, 40)  # the stretches of a path; in grey, one is pale and one is dark
CARGO = ((30, 90, 220), (226, 96, 8), (20, 168, 140), (120, 20, 70))  # by goal


def mix(color: RGB, other: RGB, share: float) -> RGB:
    """`color`, moved this share of the way to `other`."""
    red, green, blue = (round(a + share * (b - a)) for a, b in zip(color, other, strict=True))
    return red, green, blue
