import re

import mate
from tests.docs.pages import DOCS


def test_every_public_name_is_in_the_reference():
    pages = "".join(page.read_text(encoding="utf-8") for page in (DOCS / "api").glob("*.md"))
    documented = set(re.findall(r"^\.\. auto\w+:: mate\.(\w+)$", pages, re.MULTILINE))
    assert documented == set(mate.__all__) - {"__version__"}
