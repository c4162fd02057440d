"""Stop the build when a TikZ figure can't be drawn.

Left to itself, sphinxcontrib-tikz leaves the figure out, and Sphinx reports success.
"""

import re
import shutil
from zlib import crc32

from sphinxcontrib.tikz import TikzExtError, render_tikz, tikz


def require_programs(app):
    missing = [name for name in (app.config.latex_engine, "pdf2svg") if not shutil.which(name)]
    if missing and app.builder.format == "html":
        raise SystemExit(
            f"The manual's figures need {' and '.join(missing)}. On Debian or Ubuntu: "
            "apt-get install --no-install-recommends texlive-latex-extra pdf2svg"
        )


def open_figure(writer, node):
    # Pictures are cached by their own source alone, so make the shared style a part of it.
    node["tikz"] += rf"\relax % style {crc32(writer.config.tikz_latex_preamble.encode())}"
    try:
        picture = render_tikz(writer, node)
    except TikzExtError as error:
        first_latex_error = re.search(r"^! .*?^l\.\d+[^\n]*", str(error), re.MULTILINE | re.DOTALL)
        complaint = first_latex_error[0] if first_latex_error else error
        raise SystemExit(f"{node.get('include', 'A figure')} could not be drawn: {complaint}") from None
    writer.body.append(writer.starttag(node, "figure", CLASS="tikz"))
    writer.body.append(f'<img src="{picture}" alt="{writer.attval(node["alt"])}">')


def close_figure(writer, node):
    writer.body.append("</figure>")


def setup(app):
    app.connect("builder-inited", require_programs)
    app.add_node(tikz, override=True, html=(open_figure, close_figure))
    return {"parallel_read_safe": True}
