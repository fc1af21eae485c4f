"""Two imports into one collection that cover the same pages."""

import pytest

from chatweb.sites import storing

from .website import page


@pytest.fixture(autouse=True)
def _pages(web):
    web.pages = {
        "/": page("Home", links=["/help/"]),
        "/help/": page("Help", links=["/help/post"]),
        "/help/post": page("Post"),
    }


@pytest.mark.parametrize("paths", [("/", "/help/"), ("/help/", "/")])
def test_a_page_is_stored_once_and_stays_fresh(web, read, texts, paths):
    for text in ("Free.", "Dear."):
        web.pages["/help/post"] = page("Post", text)
        first, second = map(read, paths)
        assert (first.status, second.status) == ("ready", "ready")
        assert "already has: 2" in second.note
        assert texts().keys() == {"Home", "Help", "Post"}
        assert text in texts()["Post"]


def test_deleting_one_leaves_the_other_whole(web, read, texts):
    whole, part = read("/"), read("/help/")
    whole.delete()
    assert (texts().keys(), part.page_count()) == ({"Help", "Post"}, 2)
    web.pages["/help/post"] = page("Post", "Dear.")
    read("/help/")
    assert texts() == {"Help": "# Help\n\nAll about Help.", "Post": "# Post\n\nDear."}
    part.delete()
    assert not texts()


def test_pages_that_both_have_stored_are_merged(read, texts, monkeypatch):
    with monkeypatch.context() as blind:
        blind.setattr(storing, "_others", lambda site: site.pages.none())
        read("/"), read("/help/")
    assert len(texts()) == 5
    read("/"), read("/help/")
    assert texts().keys() == {"Home", "Help", "Post"}
