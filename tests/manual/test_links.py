"""The manual holds together: its links, anchors and pictures resolve."""

from urllib.parse import unquote, urlsplit

import pytest

from tests.support.manual import PAGES, ROOT, name_of, sections, tokens_of


def links_on(page):
    """Each link or picture within the project, with the file and the anchor that it names."""
    for link in (child for token in tokens_of(page) for child in token.children or ()):
        address = link.attrs.get("href") or link.attrs.get("src")
        if address and not (parts := urlsplit(address)).scheme:
            target = (page.parent / unquote(parts.path)).resolve() if parts.path else page
            yield link, target, parts.fragment


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_each_link_leads_somewhere_and_each_picture_is_described(page):
    for link, target, anchor in links_on(page):
        assert target.exists() and target.is_relative_to(ROOT), link.attrs
        assert not anchor or anchor in sections(tokens_of(target)), link.attrs
        assert link.type != "image" or link.content, f"{link.attrs} needs alt text"


def test_each_page_and_picture_can_be_reached_from_the_readme():
    reached, waiting = set(), [ROOT / "README.md"]
    while waiting:
        if (page := waiting.pop()) not in reached and page in PAGES:
            waiting += [target for _, target, _ in links_on(page)]
        reached.add(page)
    pictures = [path for path in ROOT.glob("docs/**/*") if path.suffix in (".png", ".gif", ".svg")]
    assert {*PAGES, *pictures} - reached == set()
