"""Settings of the manual. Build it with ``tox -e docs``."""

import sys
from pathlib import Path

from mate.version import __version__

DOCS = Path(__file__).parent
sys.path.insert(0, str(DOCS / "_extensions"))

project = "MATE"
author = "The mate-tracking developers"
release = __version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "adapter_signatures",
    "public_names",
    "sphinxcontrib.tikz",
    "strict_figures",
]
exclude_patterns = ["_build", "_static"]
myst_heading_anchors = 3

autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings say what is accepted, more briefly than the unions do
autodoc_mock_imports = ["benchmarl", "rsl_rl", "stable_baselines3", "tensordict", "torch", "torchrl"]
add_module_names = False  # some classes live in private modules
napoleon_use_param = False  # or arguments that share a description would each repeat it
napoleon_custom_sections = [("Attributes", "params_style")]
toc_object_entries_show_parents = "hide"
default_role = "code"  # docstrings quote names in single backticks

tikz_proc_suite = "pdf2svg"
tikz_latex_preamble = (DOCS / "figures" / "style.tex").read_text(encoding="utf-8")

html_theme = "furo"
html_title = f"MATE {release}"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_show_copyright = False
