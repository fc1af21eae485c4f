import pytest

from chatweb.jobs.testing import run_due
from chatweb.knowledge.models import Collection
from chatweb.sites import limits, rounds
from chatweb.sites.reader import reader

from .website import Website, page


@pytest.fixture(autouse=True)
def _no_pauses(monkeypatch):
    monkeypatch.setattr(limits, "PAUSE_SECONDS", 0)
    monkeypatch.setattr(limits, "RETRY_SECONDS", 0)
    monkeypatch.setattr(rounds, "STORING_PAUSE_SECONDS", 0)


@pytest.fixture(scope="session", autouse=True)
def _reader():
    yield
    reader.close()


@pytest.fixture
def web():
    website = Website()
    yield website
    website.close()


@pytest.fixture
def shop(web):
    links = ["/delivery", "/returns", "/care"]
    web.pages = {link: page(link[1:].title()) for link in links} | {"/": page("Home", links=links)}
    return web


@pytest.fixture
def collection(db):
    return Collection.objects.create(name="Shop")


@pytest.fixture
def read(collection, web):
    """Imports the website, or reads it again."""

    def run(path="/", **settings):
        site = rounds.add(collection, web.url + path, **settings)
        run_due(ahead=200)
        site.refresh_from_db()
        return site

    return run


@pytest.fixture
def texts(collection):
    return lambda: dict(collection.documents.values_list("name", "text"))
