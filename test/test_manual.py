"""The manual names all that there is, and nothing that is not there."""

import dataclasses
import re

import pytest
from paths import ROOT

from roboalloc_ros.cli.main import VERBS
from roboalloc_ros.launching.processes import ROLES

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MOST_WORDS = 33_700
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def text_of(page):
    return page.read_text(encoding="utf-8")


def anchors_in(page):
    headings = re.findall(r"^#+ (.*)", text_of(page), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_manual_names_every_verb_and_setting():
    commands, interfaces = ((ROOT / "docs" / name).read_text() for name in ("cli.md", "ros.md"))
    assert [verb for verb in VERBS if f"`{verb}" not in commands] == []
    settings = [field.name for kind in ROLES.values() for field in dataclasses.fields(kind)]
    assert [name for name in settings if f"`{name}`" not in interfaces] == []


@each_page
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", text_of(page)):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors_in(target), f"{file}#{anchor}"


def test_every_group_of_the_code_is_described():
    described = text_of(ROOT / "docs/architecture.md")
    patterns = ("*/__init__.py", "fleet/*/__init__.py", "solver/*/__init__.py")
    groups = [path.parent.name for each in patterns for path in ROOT.glob(f"roboalloc_ros/{each}")]
    assert [group for group in groups if f"| `{group}` |" not in described] == []


def test_the_manual_stays_short_enough_to_read():
    """A tuning constant and its reason belong beside it in the code."""
    assert sum(len(text_of(page).split()) for page in PAGES) < MOST_WORDS
