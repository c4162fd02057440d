"""Draw one camera's scan beside the map, into camera-scan.png or the file that is named."""

import sys

import numpy as np
from PIL import Image, ImageDraw, ImageFont

import mate

CAMERA, SIZE, LEFT, STRIP = 0, 560, 580, (512, 90)

env = mate.CameraScan(mate.MultiCamera(mate.make("MATE-4v8-9-v0", render_mode="rgb_array")))
observations, _ = env.reset(seed=43)
for _ in range(30):
    observations, *_ = env.step(np.zeros((4, 2)))
depth, instance, rgb = (observations[channel][CAMERA] for channel in ("depth", "instance", "rgb"))
camera = env.get_states(mode="dict")[0]["cameras"][f"camera_{CAMERA}"]


def draw_rays(env, canvas):
    shares = 0.5 - (np.arange(len(depth)) + 0.5) / len(depth)  # of the viewing angle, from left to right
    angles = np.radians(camera["orientation"] + shares * camera["viewing_angle"])
    ends = camera["location"] + depth[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    for end, color in zip(ends[instance > 0], rgb[instance > 0].tolist(), strict=True):
        canvas.line([camera["location"], end], color=tuple(color), width=1)


env.set_render_size(SIZE)
env.add_render_callback("rays", draw_rays)
picture = Image.new("RGB", (LEFT + STRIP[0] + 20, SIZE), "white")
picture.paste(Image.fromarray(env.render()))
pen, font = ImageDraw.Draw(picture), ImageFont.load_default(16)

nearness = np.where(instance > 0, 255 - 200 * depth / camera["sight_range"], 0).astype(np.uint8)
shades = np.where(instance > 0, 90 + instance * 67 % 160, 0).astype(np.uint8)
strips = {f"rgb of camera_{CAMERA}": rgb, "depth: the nearer, the brighter": nearness, "instance": shades}
for top, (title, row) in zip((70, 220, 370), strips.items(), strict=True):
    pen.text((LEFT, top - 24), title, "black", font)
    picture.paste(Image.fromarray(row[None]).resize(STRIP, Image.Resampling.NEAREST), (LEFT, top))

things = [thing for thing in dict.fromkeys(instance.tolist()) if thing]
for order, thing in enumerate(things):
    x, y = LEFT + (np.median(np.flatnonzero(instance == thing)) + 0.5) * STRIP[0] / len(depth), 470 + order % 3 * 22
    pen.line([(x, 460), (x, y)], "gray")
    pen.text((x, y), env.instance_names[thing], "black", font.font_variant(size=13), anchor="ma")

picture.save(sys.argv[1] if len(sys.argv) > 1 else "camera-scan.png", optimize=True)
print(f"From left to right, camera_{CAMERA} sees", ", ".join(env.instance_names[thing] for thing in things))
