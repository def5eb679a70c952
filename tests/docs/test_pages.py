import posixpath
import re

import pytest

import rasterda as rda
from rasterda.cli import COMMANDS
from scripts import make_parameter_docs
from tests.docs.pages import PAGES, ROOT, prose, text_of


def links(page):
    """Each link within the project, as (path, anchor)."""
    for target in re.findall(r"\]\(([^)\s]+)\)", prose(page)):
        if "://" not in target:
            path, _, anchor = target.partition("#")
            yield posixpath.normpath(posixpath.join(posixpath.dirname(page), path)) if path else page, anchor


def anchors(page):
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES)
def test_links_resolve(page):
    for path, anchor in links(page):
        assert (ROOT / path).exists(), path
        assert not anchor or anchor in anchors(path), f"{path}#{anchor}"


def test_every_page_is_listed_in_an_index():
    listed = {path for page in ("README.md", "docs/inputs.md", "docs/models.md") for path, _ in links(page)}
    assert set(PAGES) - listed <= {"README.md"}


def test_every_public_name_and_command_is_in_the_manual():
    manual = "\n".join(map(text_of, PAGES))
    assert [name for name in rda.__all__ if not re.search(rf"(`|rda\.){name}\b", manual)] == []
    assert [name for name in COMMANDS if f"rasterda {name}" not in manual] == []


def test_the_parameter_reference_is_current():
    current = text_of("docs/parameters.md") == make_parameter_docs.page()
    assert current, "run python scripts/make_parameter_docs.py"
