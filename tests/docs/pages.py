"""Read the manual's pages, and turn each into a script that does what its code blocks say.

A comment on the line before a block changes how it is run:

- ``<!-- tested with: 2_000_000 as 2_048 -->`` replaces that text in a block of Python, to make it short;
- ``<!-- tested with: --episodes 2 -->`` adds arguments that make each command of a shell block short;
- ``<!-- not run: REASON -->`` is for what waits for a person or needs other machines. The flags of
  its commands are then looked up in their ``--help``.
"""

import re
from pathlib import Path
from typing import NamedTuple

from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(DOCS.glob("*.md"))]

SHELLS = {"console", "bash", "sh", "shell"}
# These make an environment, or start the tests themselves. Only the names in them can be checked.
SETUP = re.compile(
    r"(sudo |\S+/bin/|python3? -m )?"
    r"(apt-get|apt|git|cd|source|\.|venv|pip|tox|pytest|pre-commit|\.ci/run)( |$)"
)


class Block(NamedTuple):
    language: str  # or {directive}
    code: str
    line: int  # of its first line of code, from 1
    comment: str


class Command(NamedTuple):
    text: str
    line: int
    output: str


def blocks_of(markdown, offset=0):
    comment = ""
    for token in MarkdownIt().parse(markdown):
        if token.type == "fence":
            language, line = token.info.partition(" ")[0], offset + token.map[0] + 2
            yield Block(language, token.content, line, comment)
            if language.startswith("{"):
                yield from blocks_of(token.content, line - 1)
        comment = token.content.strip() if token.type == "html_block" else ""


def commands_of(block):
    """In a console block, commands follow a ``$`` and the rest is their output."""
    prompt = "$ " if block.language == "console" else ""
    commands, continued = [], False
    for number, line in enumerate(block.code.splitlines(), block.line):
        text = re.sub(r"(^|\s)#( .*|$)", "", line.removeprefix(prompt)).strip()
        if continued:
            commands[-1] = commands[-1]._replace(text=commands[-1].text.removesuffix("\\") + text)
        elif line.startswith(prompt) and text:
            commands.append(Command(text, number, ""))
        elif commands:
            commands[-1] = commands[-1]._replace(output=f"{commands[-1].output}{line}\n")
        continued = bool(commands) and commands[-1].text.endswith("\\")
    return [command._replace(text=part) for command in commands for part in re.split(" +&& +", command.text)]


def call_for(command, comment):
    """The line of Python that stands for a shell command."""
    shell = "__import__('tests.docs.shell').docs.shell"
    if re.fullmatch(r"<!-- not run: \S.* -->", comment):
        return f"{shell}.check_flags({command.text!r})"
    shortening = re.fullmatch(r"<!-- tested with: (.+) -->", comment)
    text = f"{command.text} {shortening[1]}" if shortening else command.text
    return f"{shell}.run({text!r}, fails={'error:' in command.output.lower()})"


def shortened(block):
    if not (change := re.fullmatch(r"<!-- tested with: (.+) as (.+) -->", block.comment)):
        return block.code
    assert change[1] in block.code, f"line {block.line}: there is no {change[1]} to replace"
    return block.code.replace(change[1], change[2])


def script_of(markdown):
    """Each line keeps its number, so a traceback points into the page."""
    lines = [""] * len(markdown.splitlines())
    for block in blocks_of(markdown):
        if block.language == "python":
            code = shortened(block).splitlines()
            lines[block.line - 1 : block.line - 1 + len(code)] = code
        elif block.language in SHELLS:
            for command in commands_of(block):
                if not SETUP.match(command.text):
                    lines[command.line - 1] += f"{call_for(command, block.comment)};"
    return "\n".join(lines)


def table_under(page, heading):
    """The first table after a heading, as one dict a row."""
    section = (DOCS / page).read_text(encoding="utf-8").split(f"# {heading}\n", 1)[1]
    lines = re.search(r"(^\|.*\n)+", section, re.MULTILINE)[0].splitlines()
    names, _, *rows = ([cell.strip(" `") for cell in line[1:-1].split("|")] for line in lines)
    return [dict(zip(names, row, strict=True)) for row in rows]
