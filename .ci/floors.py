"""Write pip constraints that hold each dependency of the core and of the extras at its lowest version."""

import re
import sys
import tomllib
from pathlib import Path

# Not torch, whose old builds bring gigabytes of CUDA, nor BenchMARL, which has an environment of its own.
EXTRAS = ("video", "plot", "minari", "dask", "sb3", "rsl-rl", "torchrl")

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = project["optional-dependencies"]
requirements = [*project["dependencies"], *(requirement for extra in EXTRAS for requirement in extras[extra])]
floors = [re.match(r"([\w-]+).*>=([\d.]+)", requirement).expand(r"\1==\2") for requirement in requirements]
floors.append("pyparsing<3.3")  # later ones warn of the lowest matplotlib, and the tests allow no warning
Path(sys.argv[1]).write_text("\n".join(floors) + "\n")
print(*floors)
