"""The manual's links lead somewhere, and its generated page is current."""

import re
from pathlib import Path

import pytest

from crashcall_lab import settings_page
from crashcall_runtime.settings import SECTIONS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
SOURCES = [
    file
    for folder in ("schemas", "libs", "services", "tools", "deploy", "examples", "tests", ".ci")
    for file in (ROOT / folder).rglob("*")
    if file.is_file() and file.suffix in ("", ".py", ".js", ".html", ".toml", ".yml", ".conf")
] + [ROOT / "docker-compose.yml", ROOT / "Makefile", ROOT / "pyproject.toml"]


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """The file and the anchor of each link that stays within the project."""
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        yield (page.parent / path).resolve() if path else page, anchor


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_to_a_file_and_its_heading(page):
    for file, anchor in links(page):
        assert file.exists()
        assert not anchor or anchor in anchors(file), file


def test_the_readme_links_to_every_page():
    assert set(PAGES[1:]) - {file for file, _ in links(PAGES[0])} == set()


def test_every_page_that_the_code_names_exists():
    named = {
        path
        for file in SOURCES
        for path in re.findall(r"\bdocs/[\w/-]+\.md", file.read_text(errors="replace"))
    }
    assert named
    assert [path for path in named if not (ROOT / path).exists()] == []


def test_every_source_file_that_the_manual_names_exists():
    files = [file.as_posix() for file in SOURCES]
    named = {path for page in PAGES for path in re.findall(r"`([\w/]+\.(?:py|js))`", prose(page))}
    assert named
    assert [path for path in named if not any(file.endswith(f"/{path}") for file in files)] == []


def test_the_settings_page_is_current_and_has_every_table():
    assert (ROOT / "docs/reference/settings.md").read_text() == settings_page.page() + "\n"
    assert set(SECTIONS) <= settings_page.TABLES.keys()
