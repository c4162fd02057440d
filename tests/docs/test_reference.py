import ast
import re
import runpy

import yaml

import mate
from mate import legacy
from tests.docs import pages
from tests.docs.pages import DOCS, ROOT

PAGES = "".join(page.read_text(encoding="utf-8") for page in (DOCS / "api").glob("*.md"))
DOCUMENTED = set(re.findall(r"^\.\. auto(?:class|function|exception):: mate\.([\w.]+)", PAGES, re.MULTILINE))


def exports_of(path):
    """Read from the source, as the module may need a framework that isn't installed."""
    found = re.search(r"^__all__ = (\[.*?\])", path.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)
    return ast.literal_eval(found[1]) if found else []


def test_every_public_name_is_in_the_reference():
    assert {name for name in DOCUMENTED if "." not in name} == set(mate.__all__) - {"__version__"}


def test_the_trainer_and_the_adapters_are_in_the_reference():
    public = {f"train.{name}" for name in exports_of(ROOT / "mate/train/__init__.py")}
    for path in (ROOT / "mate/integrations").glob("*.py"):
        public |= {f"integrations.{path.stem}.{name}" for name in exports_of(path)}
    for path in (ROOT / "mate/integrations").glob("*/__init__.py"):
        public |= {f"integrations.{path.parent.name}.{name}" for name in exports_of(path)}
    assert {name for name in DOCUMENTED if name.startswith(("train.", "integrations."))} == public


def test_every_legacy_name_is_in_the_reference():
    page = (DOCS / "api" / "legacy.md").read_text(encoding="utf-8")
    assert set(re.findall(r"(?:`|mate\.legacy\.)(\w+)", page)) >= set(legacy.__all__) - {"__version__"}


def test_the_flags_and_the_notebook_are_up_to_date():
    for path, text_of in runpy.run_path(str(DOCS / "refresh.py"))["FILES"].items():
        assert path.read_text(encoding="utf-8") == text_of(), "run: python docs/refresh.py"


def test_every_example_is_listed():
    listed = set(re.findall(r"`([\w.]+)/?`", (DOCS / "choosing.md").read_text(encoding="utf-8")))
    assert {path.name for path in (ROOT / "examples").glob("[a-z]*")} <= listed


def test_the_bibtex_agrees_with_the_citation_file():
    software = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    (paper,), readme = software["references"], re.sub("[{}]", "", (ROOT / "README.md").read_text(encoding="utf-8"))
    authors = " and ".join(f"{each['family-names']}, {each['given-names']}" for each in paper["authors"])
    fields = {paper["title"], authors, paper["collection-title"], str(paper["year"])}
    fields |= {software["title"], software["authors"][0]["name"], software["version"]}
    assert set(re.findall(r"^  \w+ += (.*),$", readme, re.MULTILINE)) == fields
    assert software["version"] == mate.__version__


def test_every_link_between_pages_leads_to_a_file():
    for page in pages.PAGES:
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
