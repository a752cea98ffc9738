"""The manual is whole: no dead link, no page left out, no key left out."""

import re
from urllib.parse import unquote

import pytest

from tests.release.manual import PAGES, config_keys, prose
from tests.support import ROOT


def _links(page):
    text = re.sub(r"`[^`\n]*`", "", prose(page))
    found = re.findall(r"\]\(([^)\s]+)\)", text) + re.findall(r'(?:src|href)="([^"]+)"', text)
    return [unquote(link) for link in found if not re.match(r"\w+:", link)]


def _anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def _resolves(page, link):
    name, _, anchor = link.partition("#")
    target = page.parent / name if name else page
    return target.exists() and (not anchor or anchor in _anchors(target))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_anchors_resolve(page):
    assert [link for link in _links(page) if not _resolves(page, link)] == []


def test_the_readme_lists_every_page():
    listed = re.findall(r"(?m)^\| \[[^]]+\]\(docs/([^)#]+)\)", prose(ROOT / "README.md"))
    assert sorted(listed) == [page.name for page in PAGES[1:]]


def test_the_config_page_names_every_key():
    of_code = {key for key in config_keys() if key.startswith("code.")}
    for page, keys in (("config", config_keys() - of_code), ("codes", of_code)):
        named = set(re.findall(r"`(\w+)`", prose(ROOT / f"docs/{page}.md")))
        assert {key for key in keys if key.rpartition(".")[2] not in named} == set()


def test_the_architecture_page_names_files_that_exist():
    named = re.findall(r"`([\w./]+(?:\.py|/))`", prose(ROOT / "docs/architecture.md"))
    folders = ("rtgm_cli", "tests", "docs")
    there = [f"/{path.as_posix()}" for name in folders for path in (ROOT / name).rglob("*")]
    missing = [
        name
        for name in named
        if not (ROOT / name).exists()
        and not any(path.endswith("/" + name.rstrip("/")) for path in there)
    ]
    assert named
    assert missing == []
