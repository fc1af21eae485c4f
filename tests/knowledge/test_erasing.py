"""Big things go, and are replaced, at once for users and in short transactions for the database."""

import asyncio
from datetime import timedelta
from itertools import pairwise

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import IntegrityError, connection
from django.utils import timezone

from chatweb.clients.models import ApiKey, Gateway
from chatweb.jobs.models import Job
from chatweb.jobs.testing import run_due
from chatweb.knowledge import pacing
from chatweb.knowledge.models import DRAFT_LIFE, Collection, Document, Leftover, Passage
from chatweb.knowledge.search import search
from tests.support.waiting import eventually

ADMIN = "/admin/chatweb_knowledge"


def text(word, passages=30):
    return "".join(f"# Part {number}\n{word}\n" for number in range(passages))


def found(collection, word):
    return len(search(collection.pk, word, 100))


@pytest.fixture
def plants(transactional_db, monkeypatch):
    for name, value in {"ROWS": 10, "HOLD_SECONDS": 0, "PAUSE_SECONDS": 0}.items():
        monkeypatch.setattr(pacing, name, value)
    collection = Collection.objects.create(name="Plants")
    collection.put("big.md", text=text("fern"))
    collection.put("small.md", text="moss")
    yield collection
    # Raises if the full-text index differs from the table.
    connection.cursor().execute(
        "INSERT INTO chatweb_passage_index (chatweb_passage_index, rank) VALUES ('integrity-check', 1)"
    )


@pytest.fixture
def commits(plants, monkeypatch):
    """After each transaction: the stored passages, and how many ferns and cacti are found."""
    seen, commit = [], connection.commit

    def watched():
        commit()
        shown = Collection.objects.filter(pk=plants.pk).exists()
        seen.append(
            (Passage.objects.count(), shown and (found(plants, "fern"), found(plants, "cactus")))
        )

    monkeypatch.setattr(connection, "commit", watched)
    return seen


def longest(commits):
    sizes = [31, *(size for size, _ in commits)]
    return max(abs(after - before) for before, after in pairwise(sizes))


@pytest.fixture
def api(client, plants):
    headers = {"Authorization": ApiKey(name="tests").issue()}
    return lambda method, path, **body: getattr(client, method)(
        f"/api/v1/{path}", body, content_type="application/json", headers=headers
    )


@pytest.fixture(params=["api", "page", "action"])
def delete(request, api, admin_client):
    def call(item):
        base = f"{ADMIN}/{item._meta.model_name}/"
        if request.param == "api":
            owner = f"{item.collection_id}/documents/" if isinstance(item, Document) else ""
            return api("delete", f"collections/{owner}{item.pk}")
        url, form = f"{base}{item.pk}/delete/", {}
        if request.param == "action":
            url, form = base, {"action": "delete_selected", "_selected_action": [item.pk]}
        page = admin_client.post(url, form)
        assert (page.status_code, "Part 1" in page.text) == (200, False)
        return admin_client.post(url, form | {"post": "yes"})

    return call


def test_a_deleted_collection_is_gone_at_once_and_erased_in_steps(
    plants, commits, delete, api, admin_client
):
    delete(plants)
    assert Passage.objects.count() == 31
    assert api("get", "collections").json()["data"] == []
    assert api("get", f"collections/{plants.pk}/documents").status_code == 404
    body = {"vendor": "knowledge", "parameters": {"knowledgeCollectionId": str(plants.pk)}}
    assert api("post", "ai-gateways", name="g", **body).status_code == 400
    assert admin_client.get(f"{ADMIN}/document/").context["cl"].result_count == 0
    with pytest.raises(Collection.DoesNotExist):
        found(plants, "fern")
    run_due(2 * DRAFT_LIFE.total_seconds())
    assert longest(commits) == 10
    for model in (Collection, Document, Passage, Leftover, Job):
        assert not model._base_manager.exists()


def test_a_deleted_document_is_gone_at_once_and_frees_its_name(
    plants, commits, delete, admin_client
):
    delete(plants.documents.get(name="big.md"))
    assert (Passage.objects.count(), found(plants, "fern"), found(plants, "moss")) == (31, 0, 1)
    assert admin_client.get(f"{ADMIN}/collection/").context["cl"].result_list[0].size == 1
    plants.put("big.md", text="cactus")
    run_due()
    assert (longest(commits), Passage.objects.count(), found(plants, "cactus")) == (10, 2, 1)
    assert (Document._base_manager.count(), Leftover.objects.count()) == (2, 0)


def test_a_collection_in_use_stays(plants, delete):
    Gateway.objects.create(name="Helper", vendor="knowledge", collection=plants)
    assert "Helper" in delete(plants).text
    run_due()
    assert found(plants, "fern") == 30


@pytest.mark.parametrize("way", ["post", "put", "upload", "form"])
@pytest.mark.parametrize("size", [1, 40])
def test_a_replaced_document_is_always_whole(plants, commits, api, admin_client, way, size):
    pk, new = (
        plants.documents.get(name="big.md").pk,
        {"name": "big.md", "text": text("cactus", size)},
    )
    if way == "upload":
        form = {"name": "Plants", "uploads": [SimpleUploadedFile("big.md", new["text"].encode())]}
        admin_client.post(f"{ADMIN}/collection/{plants.pk}/change/", form)
    elif way == "form":
        admin_client.post(f"{ADMIN}/document/{pk}/change/", new | {"collection": plants.pk})
    else:
        api(way, f"collections/{plants.pk}/documents/{pk if way == 'put' else ''}", **new)
    run_due()
    assert {shown for _, shown in commits} - {(30, 0)} == {(0, size)}
    assert (longest(commits), Passage.objects.count()) == (10, size + 1)
    assert plants.documents.get(name="big.md").pk == pk


def test_a_moved_document_outlives_its_old_collection(plants):
    other, document = Collection.objects.create(name="Other"), plants.documents.get(name="big.md")
    document.collection = other
    document.save()
    assert (found(plants, "fern"), found(other, "fern")) == (0, 30)
    plants.delete()
    run_due()
    assert (found(other, "fern"), Passage.objects.count()) == (30, 30)


@pytest.mark.parametrize("name", ["big.md", "new.md"])
@pytest.mark.parametrize("fault", [OSError, SystemExit], ids=["failed", "killed"])
def test_an_unfinished_write_changes_nothing_and_is_erased(plants, monkeypatch, name, fault):
    def stop(seconds):
        raise fault

    monkeypatch.setattr(pacing.time, "sleep", stop)
    with pytest.raises(fault):
        plants.put(name, text=text("cactus"))
    assert (found(plants, "fern"), found(plants, "cactus"), plants.documents.count()) == (30, 0, 2)
    run_due()
    assert Passage.objects.count() == (31 if fault is OSError else 41)
    later = timezone.now() + DRAFT_LIFE + timedelta(minutes=1)
    monkeypatch.setattr(timezone, "now", lambda: later)
    run_due()
    assert (Passage.objects.count(), Document._base_manager.count()) == (31, 2)


def test_of_two_writes_at_once_the_last_to_finish_wins_whole(plants, monkeypatch):
    def meanwhile(seconds):
        monkeypatch.setattr(pacing.time, "sleep", lambda seconds: None)
        plants.put("big.md", text=text("ivy"))
        run_due()

    monkeypatch.setattr(pacing.time, "sleep", meanwhile)
    plants.put("big.md", text=text("cactus"))
    assert [found(plants, word) for word in ("fern", "ivy", "cactus")] == [0, 0, 30]


def test_a_write_does_not_bring_back_what_was_erased_meanwhile(plants, monkeypatch):
    def meanwhile(seconds):
        plants.documents.get(name="big.md").delete()
        run_due()

    monkeypatch.setattr(pacing.time, "sleep", meanwhile)
    with pytest.raises(IntegrityError):
        plants.put("big.md", text=text("cactus"))
    assert (plants.documents.count(), Passage.objects.count()) == (1, 1)


async def test_servers_replace_and_erase_by_themselves(stack):
    server = stack[0]
    made = (await server.api("POST", "collections", {"name": "Big"}))["id"]

    async def count(word):
        return len(await stack[1].api("POST", f"collections/{made}/query", {"term": word}))

    async def put(word):
        body = {"name": "big", "text": text(word, 1000)}
        return (await server.api("POST", f"collections/{made}/documents", body))["id"]

    await put("fern")
    await asyncio.gather(put("cactus"), put("cactus"))
    assert (await count("fern"), await count("cactus")) == (0, 5)
    await server.api("DELETE", f"collections/{made}/documents/{await put('ivy')}")
    assert await count("ivy") == 0
    await put("moss")
    await server.api("DELETE", f"collections/{made}")

    async def erased():
        return (
            await server.shell(f"print(Collection._base_manager.filter(pk='{made}').count())")
            == "0"
        )

    await eventually(erased, 60)


# An embedding is being written, as by the job, while its passage is replaced.
BESIDE_THE_EMBEDDING = """
import threading, time
from django.db import connection, transaction

made = Collection.objects.create(name="Plants")
document = made.put("Note", text="fern")
passage, begun = document.passages.get(), threading.Event()

def embed():
    with transaction.atomic():
        Index.objects.filter(pk=made.pk).update(revision=1)
        Embedding.objects.create(passage=passage, collection=made, model=1, revision=1)
        begun.set()
        time.sleep(0.5)
    print("embedded")
    connection.close()

job = threading.Thread(target=embed)
job.start()
begun.wait()
made.put("Note", text="moss")
job.join()
print(made.passages.get().text, Embedding.objects.filter(collection=made).count())
"""


async def test_a_document_can_be_replaced_while_it_is_being_embedded(stack):
    assert await stack[0].shell(BESIDE_THE_EMBEDDING) == "embedded\nmoss 0"
