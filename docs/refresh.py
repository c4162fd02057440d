"""Write the two files that are made from others: the flags on the command line's page, and the tutorial's notebook.

Run it after changing a flag or the tutorial: python docs/refresh.py
"""

import argparse
import json
import re
from pathlib import Path

from mate.cli import build_parser

DOCS = Path(__file__).parent
FLAGS_FOLLOW = "<!-- docs/refresh.py writes the rest of this page. -->"


def as_markdown(help_text):
    """Flags, quoted examples and names of files are set as code."""
    return re.sub(r"'[^' ]+\{.*?\}'|--[a-z-]+|\b\w+(\.py)?:\w+|tcp://\S+", r"`\g<0>`", " ".join(help_text.split()))


def line_of(action, formatter):
    usage = formatter._format_args(action, action.dest.upper()) if action.nargs != 0 else ""
    name = " ".join(filter(None, [", ".join(action.option_strings), usage]))
    return f"- `{name}`: {as_markdown(formatter._expand_help(action))}"


def flags():
    """A section for each command. A flag that an earlier command has too is only named."""
    (commands,) = (action for action in build_parser()._actions if isinstance(action, argparse._SubParsersAction))
    sections, known = [], set()
    for name, parser in commands.choices.items():
        actions = [action for action in parser._actions if action.dest != "help"]
        lines = {line_of(action, parser._get_formatter()): action for action in actions}
        notes = [as_markdown(group.description) for group in parser._action_groups if group.description]
        shared = [f"`{action.option_strings[0]}`" for line, action in lines.items() if line in known]
        text = [parser.description, *(note for note in notes if note not in known)]
        text += [f"It takes {', '.join(shared)} as above."] if shared else []
        sections += [f"## mate {name}", " ".join(text), "\n".join(line for line in lines if line not in known)]
        known.update(lines, notes)
    return "\n\n".join(sections)


def command_line_page():
    introduction = (DOCS / "cli.md").read_text(encoding="utf-8").partition(FLAGS_FOLLOW)[0]
    return f"{introduction}{FLAGS_FOLLOW}\n\n{flags()}\n"


def notebook():
    """The tutorial, with each block of Python as a cell of code."""
    page = re.sub(r"<!--.*?-->\n", "", (DOCS / "tutorial.md").read_text(encoding="utf-8"))
    cells = []
    for number, part in enumerate(re.split(r"```python\n(.*?)```", page, flags=re.DOTALL)):
        if number % 2:
            cell = {"cell_type": "code", "execution_count": None, "outputs": []}
        else:
            cell, part = {"cell_type": "markdown"}, re.sub(r"\]\((?!https:)", "](../docs/", part)
        cells.append(cell | {"id": f"cell-{number}", "metadata": {}, "source": part.strip().splitlines(keepends=True)})
    metadata = {"kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"}}
    return json.dumps({"cells": cells, "metadata": metadata, "nbformat": 4, "nbformat_minor": 5}, indent=1) + "\n"


FILES = {DOCS / "cli.md": command_line_page, DOCS.parent / "examples" / "tutorial.ipynb": notebook}

if __name__ == "__main__":
    for path, text_of in FILES.items():
        path.write_text(text_of(), encoding="utf-8")
