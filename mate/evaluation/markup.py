"""Paragraphs and tables in Markdown, HTML and LaTeX. Whatever text they are given stays text."""

import html
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple


class Heading(NamedTuple):
    text: str


class Bullets(NamedTuple):
    items: list[str]


class Table(NamedTuple):
    """Its first column holds names, and the others figures."""

    head: list[str]
    rows: list[list[str]]


Block = Heading | Bullets | Table | str  # a text is a paragraph

# An underscore inside a word is no markup. A block begins only at the start of a line, as in "# ", "- " or "1. ".
_MARKDOWN_SIGNS = re.compile(r"[\\`*\[\]<|&~$]|(?<![^\W_])_|_(?![^\W_])")
_MARKDOWN_BLOCK = re.compile(r"^(\d*)([#>%:+=-]|[.)](?= ))")
_LATEX_SIGNS = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "`": r"\textasciigrave{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}", "*": "{*}"}
)


def as_markdown(blocks: Iterable[Block]) -> str:
    """CommonMark, with tables that are padded to read well on a terminal too."""
    return "\n\n".join(map(_markdown_block, blocks)) + "\n"


def _markdown_block(block: Block) -> str:
    match block:
        case Heading(text):
            return f"## {_markdown_line(text)}"
        case Bullets(items):
            return "\n".join(f"- {_markdown_line(item)}" for item in items)
        case Table(head, rows):
            return _markdown_table([[_markdown_text(cell) for cell in row] for row in (head, *rows)])
    return _markdown_line(block)


def _markdown_text(text: str) -> str:
    return _MARKDOWN_SIGNS.sub(r"\\\g<0>", text)


def _markdown_line(text: str) -> str:
    return _MARKDOWN_BLOCK.sub(r"\1\\\2", _markdown_text(text))


def _markdown_table(lines: list[list[str]]) -> str:
    first, *widths = (max(3, *map(len, column)) for column in zip(*lines, strict=True))
    lines = [[name.ljust(first), *map(str.rjust, figures, widths)] for name, *figures in lines]
    lines.insert(1, ["-" * first, *(":".rjust(width, "-") for width in widths)])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def as_html(blocks: Iterable[Block]) -> str:
    """A fragment for a notebook. Its classes keep MathJax from taking a label with dollar signs for a formula."""
    return "\n".join(['<div class="tex2jax_ignore mathjax_ignore">', *map(_html_block, blocks), "</div>"])


def _html_block(block: Block) -> str:
    match block:
        case Heading(text):
            return _element("h4", text)
        case Bullets(items):
            return f"<ul>{''.join(_element('li', item) for item in items)}</ul>"
        case Table(head, rows):
            body = "\n".join(_html_row("td", row) for row in rows)
            return f"<table>\n<thead>{_html_row('th', head)}</thead>\n<tbody>\n{body}\n</tbody>\n</table>"
    return _element("p", block)


def _html_row(tag: str, cells: Sequence[str]) -> str:
    name = _element(tag, cells[0], ' style="text-align: left"')
    return f"<tr>{name}{''.join(_element(tag, cell) for cell in cells[1:])}</tr>"


def _element(tag: str, text: str, attributes: str = "") -> str:
    return f"<{tag}{attributes}>{html.escape(text)}</{tag}>"


def latex_text(text: str) -> str:
    """A text as LaTeX prints it, with no package."""
    return re.sub("-(?=-)", "-{}", text.translate(_LATEX_SIGNS))
