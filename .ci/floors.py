"""Write pip constraints that hold each dependency of the core, and of the light extras, at its lowest version."""

import re
import sys
import tomllib
from pathlib import Path

EXTRAS = ("video", "plot", "minari")

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = project["optional-dependencies"]
requirements = [*project["dependencies"], *(requirement for extra in EXTRAS for requirement in extras[extra])]
floors = [re.match(r"([\w-]+).*>=([\d.]+)", requirement).expand(r"\1==\2") for requirement in requirements]
Path(sys.argv[1]).write_text("\n".join(floors) + "\n")
print(*floors)
