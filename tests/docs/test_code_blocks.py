"""The code in the README and the manual works as it is printed."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib

import pytest

import mate
from tests.docs.pages import PAGES, ROOT, SETUP, SHELLS, blocks_of, commands_of, script_of
from tests.forks import python
from tests.needs import require_modules_for
from tests.platforms import needs_posix

TEXTS = {page.name: page.read_text(encoding="utf-8") for page in PAGES}
BLOCKS = [(name, block) for name, text in TEXTS.items() for block in blocks_of(text)]
NOT_CODE = {"text", "yaml", "json", "toml", "ini", "bibtex"}
OPENS_A_WINDOW = re.compile(r"""["']human["']|PygletRendering\(|--render\b""")


def follow(markdown, folder):
    """Do what a page says, in a Python of its own and a folder like a clone. Returns the status and output."""
    script = script_of(markdown)
    require_modules_for(script)
    (folder / "page.py").write_text(script, encoding="utf-8")
    for name in ("examples", "benchmarks", "docs/_static/baselines"):
        if name in script:
            shutil.copytree(ROOT / name, folder / name)
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    done = python("page.py", cwd=folder, env=os.environ | {"PATH": path})
    return done.returncode, done.stdout + done.stderr


@pytest.mark.parametrize("name", [name for name, text in TEXTS.items() if script_of(text).strip()])
@needs_posix("shell like the manual's")
def test_page_runs(name, tmp_path, request, monkeypatch):
    if sys.platform == "linux" and OPENS_A_WINDOW.search(script_of(TEXTS[name])):
        monkeypatch.setenv("DISPLAY", request.getfixturevalue("x_server"))
    status, output = follow(TEXTS[name], tmp_path)
    assert status == 0, f"The line numbers of page.py are those of {name}.\n{output}"


def test_the_command_is_installed():
    program = shutil.which("mate", path=sysconfig.get_path("scripts"))
    assert subprocess.check_output([program, "--version"], text=True).strip() == f"mate {mate.__version__}"


def test_no_code_escapes_under_another_name():
    for name, block in BLOCKS:
        where = f"{name}:{block.line}"
        if block.language.startswith("{"):
            assert block.language not in {"{code}", "{code-block}", "{sourcecode}"}, where
        else:
            assert block.language in {"python", *SHELLS, *NOT_CODE}, where
        assert block.language not in SHELLS or commands_of(block), f"{where} has no command"


def test_setup_commands_name_extras_and_tox_environments_that_exist():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    commands = [command.text for _, block in BLOCKS if block.language in SHELLS for command in commands_of(block)]
    setup = "\n".join(filter(SETUP.match, commands))

    for extras in re.findall(r"(?:\.|mate-tracking)\[(.+?)\]", setup):
        assert set(re.split(", *", extras)) <= set(project["optional-dependencies"])
    for names in re.findall(r"tox (?:run )?-e (\S+)", setup):
        known = re.findall(r"[\w-]+", (ROOT / "tox.ini").read_text(encoding="utf-8"))
        assert set(names.split(",")) <= set(known)


@pytest.mark.parametrize(
    ("markdown", "complaint"),
    [
        ("```python\nx = 1\n```\n\n```python\nassert x == 2\n```", 'page.py", line 6'),
        ("````{note}\n```python\n1 / 0\n```\n````", 'page.py", line 3'),
        ("```python\nimport warnings\nwarnings.warn('old')\n```", "UserWarning: old"),
        ("```bash\ncd . && python \\\n  -c 'raise SystemExit(3)'  # a remark\n```", "status 3"),
        ("```console\n$ python -c pass\nmate: error: no\n```", "status 0"),
        ("<!-- tested with: 4 -->\n```sh\nexit\n```", "`exit 4` ended with status 4"),
        ("<!-- not run: it waits -->\n```sh\npython -m json.tool --tab --tap\n```", "flags: ['--tap']"),
    ],
)
@needs_posix("shell like the manual's")
def test_a_wrong_page_is_caught(markdown, complaint, tmp_path):
    status, output = follow(markdown, tmp_path)
    assert status != 0
    assert complaint in output
