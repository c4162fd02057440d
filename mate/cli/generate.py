"""Make a map of any size, with its cameras spread evenly."""

import argparse
import json
from contextlib import ExitStack
from pathlib import Path

import yaml

from mate.config import Config
from mate.config.generator import generate
from mate.config.plot import plot_map
from mate.errors import MateError, shown
from mate.utils.figures import PLOT_SUFFIXES
from mate.utils.files import expanded, replacing
from mate.utils.outputs import beside, check_outputs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--path", type=Path, help="the file to write: JSON if it ends in .json, else YAML (default: print)")
    add("--num-cameras", type=int, default=4, metavar="C", help="default: %(default)s")
    add("--num-targets", type=int, default=8, metavar="T", help="default: %(default)s")
    add("--num-obstacles", type=int, default=9, metavar="O", help="default: %(default)s")
    add("--num-cargoes-per-target", type=int, default=8, metavar="N", help="default: %(default)s")
    add(
        "--obstacle-transmittance",
        type=float,
        default=0.1,
        metavar="P",
        help="the chance that a camera sees a target through an obstacle (default: %(default)s)",
    )
    add("--seed", type=int, default=0, help="seeds the search for the cameras' places (default: %(default)s)")
    add(
        "--plot",
        nargs="?",
        const="",
        metavar="FILE",
        help="also save a picture, as .png, .svg or .pdf (default: a .png beside the map)",
    )


def run(args: argparse.Namespace) -> None:
    picture = _picture_path(args)
    with ExitStack() as files:  # neither file is replaced unless both were made
        map_draft = args.path and files.enter_context(replacing(args.path))
        picture_draft = picture and files.enter_context(replacing(picture))
        config = generate(
            args.num_cameras,
            args.num_targets,
            args.num_obstacles,
            num_cargoes_per_target=args.num_cargoes_per_target,
            obstacle_transmittance=args.obstacle_transmittance,
            seed=args.seed,
        )
        if picture_draft:
            plot_map(config).savefig(picture_draft)
        if map_draft:
            map_draft.write_text(_as_text(config, args.path.suffix), encoding="utf-8")
    if not args.path:
        print(_as_text(config, ".yaml"), end="")
        return
    print(f"Wrote {config.name} to {args.path}" + (f", and its picture to {picture}." if picture else "."))
    if config.num_cameras:
        print(f"No place is farther than {config.camera['max_sight_range'] / 2:g} from a camera.")


def _picture_path(args: argparse.Namespace) -> Path | None:
    if args.plot is None:
        return None
    beside_map = beside(args.path, ".png", (".yaml", ".yml", ".json", ".png")) if args.path else "map.png"
    picture = Path(args.plot or beside_map)
    if picture.suffix.lower() not in PLOT_SUFFIXES:
        raise MateError(f"--plot must end in one of {', '.join(PLOT_SUFFIXES)}, not {shown(args.plot)}")
    check_outputs({"--path": args.path, "--plot": picture})
    if not args.plot and args.path and expanded(picture).exists() and not expanded(args.path).exists():
        raise MateError(f"the picture would replace {picture}, which is of something else; name one with --plot FILE")
    return picture


def _as_text(config: Config, suffix: str) -> str:
    if suffix.lower() == ".json":
        return json.dumps(config.to_dict(), indent=2) + "\n"
    return yaml.safe_dump(config.to_dict(), sort_keys=False, default_flow_style=None)
