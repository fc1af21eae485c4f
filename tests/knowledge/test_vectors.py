"""What goes on around an embedding model, with a bag of words in its place."""

import http.server
import json
import threading
import time
import zlib

import pytest

from chatweb.embeddings import fetching, local, remote
from chatweb.embeddings.types import Unavailable
from chatweb.jobs.testing import run_due
from chatweb.knowledge import indexing, meaning
from chatweb.knowledge.models import Collection, Index
from chatweb.knowledge.search import candidates, search

from .shop import FAQ

SYNONYMS = {"postage": "delivery"}


class Embeddings(http.server.ThreadingHTTPServer):
    """`status` gives the HTTP status for a request's texts."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.asked, self.status, self.size = [], lambda texts: 200, 256

    def vector(self, text):
        words = (word.strip("?.,:") for word in text.lower().split())
        places = {zlib.crc32(SYNONYMS.get(word, word).encode()) % self.size for word in words}
        return [float(place in places) for place in range(self.size)]


class _Handler(http.server.BaseHTTPRequestHandler):
    def do_POST(self):
        texts = json.loads(self.rfile.read(int(self.headers["Content-Length"])))["input"]
        self.server.asked.append(texts)
        self.server.last = self.path, self.headers["Authorization"]
        self.send_response(self.server.status(texts))
        self.end_headers()
        rows = [{"index": n, "embedding": self.server.vector(t)} for n, t in enumerate(texts)]
        self.wfile.write(json.dumps({"data": rows}).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def embeddings(settings, monkeypatch):
    server = Embeddings()
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    settings.CHATWEB_EMBEDDING_MODEL = "bag"
    settings.CHATWEB_EMBEDDING_URL = f"http://127.0.0.1:{server.server_port}/v1"
    monkeypatch.setattr(meaning, "_models", {})
    monkeypatch.setattr(meaning, "_held", {})
    yield server
    server.shutdown()
    server.server_close()


@pytest.fixture
def shop(db, embeddings):
    made = Collection.objects.create(name="Shop")
    made.put("faq.md", text=FAQ)
    embed()
    return made


def embed():
    indexing.resume()
    run_due()


def near(collection, question):
    return {found.passage.heading for found in candidates(collection.pk, question)}


def test_deleted_passages_do_not_crowd_out_the_others(shop):
    many = shop.put("Many", text="## Delivery\nDelivery.\n" * 150)
    embed()
    assert near(shop, "postage") == {"Delivery"}
    many.delete()
    run_due()
    assert "How much is delivery?" in near(shop, "postage")


def test_a_search_that_is_overtaken_does_not_load_all_vectors_again(
    shop, django_assert_max_num_queries
):
    earlier = Index.objects.get()
    shop.put("More", text="Gift cards never expire.")
    embed()
    model = meaning.model(earlier.model)
    question = model.ask("gift cards")
    found = meaning.nearest(Index.objects.get(), model, question)
    with django_assert_max_num_queries(1):
        assert meaning.nearest(earlier, model, question) == found


def test_searches_do_not_each_wait_for_a_server_that_hangs(shop, embeddings, monkeypatch):
    monkeypatch.setattr(remote, "QUESTION_SECONDS", 0.1)
    embeddings.asked.clear()
    embeddings.status = lambda texts: time.sleep(0.3) or 500
    for _ in range(3):
        assert search(shop.pk, "payment methods", 1)
    assert len(embeddings.asked) == 1


def test_questions_stop_waiting_for_a_model_that_takes_long_to_load():
    model = local.Local("slow")
    model._pipe, _silent = local.Pipe()
    model._started = time.monotonic() - 60
    start = time.monotonic()
    with pytest.raises(Unavailable, match="still being loaded"):
        model.embed(["postage"], question=True)
    assert time.monotonic() - start < local.QUESTION_SECONDS / 2


def test_the_owner_is_told_while_the_model_fails_searches(shop, embeddings):
    embeddings.status = lambda texts: 401
    search(shop.pk, "postage", 1)
    assert "refused the credentials" in indexing.status(shop.pk).problem
    embeddings.status = lambda texts: 200
    search(shop.pk, "postage", 1)
    assert indexing.status(shop.pk) == ("meaning", 5, 0, "")


def test_the_problem_of_a_model_that_was_given_up_is_not_shown(shop, embeddings, settings):
    settings.CHATWEB_EMBEDDING_MODEL, embeddings.status = "misspelt", lambda texts: 404
    embed()
    assert "404" in indexing.status(shop.pk).problem
    settings.CHATWEB_EMBEDDING_MODEL = "bag"
    embed()
    assert indexing.status(shop.pk) == ("meaning", 5, 0, "")


@pytest.mark.parametrize("refusal", [400, 413, 500])
def test_a_text_that_is_too_long_for_the_server_does_not_stop_the_rest(shop, embeddings, refusal):
    embeddings.status = lambda texts: refusal if max(map(len, texts)) > 500 else 200
    shop.put("Long", text="送料" * 700)
    shop.put("Later", text="Gift cards never expire.")
    embed()
    assert indexing.status(shop.pk) == ("meaning", 7, 0, "")


def test_vectors_of_another_length_are_not_stored(shop, embeddings):
    assert near(shop, "postage")
    embeddings.size = 100
    shop.put("Later", text="Gift cards never expire.")
    embed()
    assert "length" in indexing.status(shop.pk).problem
    embeddings.size = 256
    embed()
    assert "How much is delivery?" in near(shop, "postage")


def test_secrets_in_the_address_are_sent_and_not_stored(shop, embeddings, settings):
    settings.CHATWEB_EMBEDDING_MODEL = "other"
    plain = settings.CHATWEB_EMBEDDING_URL
    settings.CHATWEB_EMBEDDING_URL = plain.replace("//", "//ann:hush@") + "?key=hush"
    embed()
    assert embeddings.last == ("/v1/embeddings?key=hush", "Basic YW5uOmh1c2g=")
    assert Index.objects.get().model == f"other at {plain}"


@pytest.mark.parametrize(
    ("model", "address"),
    [
        ("other", "http://ann:hush@{}/v1?key=hush"),
        ("other", "HTTP://ann:hush@{}/v1"),
        ("other", "ann:hush@{}/v1"),
        ("other", "{}/v1?key=hush"),
        ("other", "http://ann:hush/x@{}/v1"),
        ("http://ann:hush@127.0.0.1/v1", ""),
    ],
)
def test_secrets_in_the_address_are_not_shown(shop, embeddings, settings, caplog, model, address):
    settings.CHATWEB_EMBEDDING_MODEL, embeddings.status = model, lambda texts: 401
    settings.CHATWEB_EMBEDDING_URL = address.format(f"127.0.0.1:{embeddings.server_port}")
    embed()
    search(shop.pk, "postage", 1)
    assert (problem := indexing.status(shop.pk).problem)
    assert "hush" not in problem + caplog.text


@pytest.mark.parametrize("model", ["models/absent", "a/b/c", "absent/", "~/absent-model", "./a"])
def test_a_missing_folder_is_named(tmp_path, monkeypatch, model):
    def offline(*args, **kwargs):
        raise OSError

    (tmp_path / "models").mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(fetching, "cached_assets_path", lambda *names: tmp_path)
    monkeypatch.setattr(fetching, "HfApi", offline)
    monkeypatch.setattr(fetching, "snapshot_download", offline)
    with pytest.raises(Unavailable, match=r"^There is no folder /"):
        fetching.folder(model)
