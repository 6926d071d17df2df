"""Whatever the pages point to is there."""

import re

import pytest
from support.manual import PAGES, ROOT, prose, text_of


def anchors(path):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(path), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


def links(page):
    """Each local link as it is written, with the file and the anchor that it leads to."""
    for link in re.findall(r"(?:\]\(|src=\")(?!https?:)([^)\"]+)", prose(page)):
        name, _, anchor = link.partition("#")
        yield link, ((ROOT / page).parent / name).resolve() if name else ROOT / page, anchor


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    assert not [
        link
        for link, path, anchor in links(page)
        if not path.exists() or (anchor and anchor not in anchors(path))
    ]


@pytest.mark.parametrize("page", PAGES)
def test_the_source_files_that_a_page_names_exist(page):
    named = re.findall(r"[` ](\w+/[\w/]+\.py)\b", text_of(page))
    homes = (ROOT, ROOT / "src/inertial_nav")
    assert not [name for name in named if not any((home / name).is_file() for home in homes)]


def test_the_readme_lists_every_page():
    linked = {path for _, path, _ in links("README.md")}
    assert set(ROOT.glob("docs/*.md")) <= linked


def test_the_benchmarks_page_lists_every_script():
    listed = set(re.findall(r"^\| `(\w+\.py)", text_of("benchmarks/README.md"), re.MULTILINE))
    assert listed == {path.name for path in ROOT.glob("benchmarks/[a-z]*.py")}
