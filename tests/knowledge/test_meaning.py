"""Search by meaning, with the real default model, which the first run fetches."""

import asyncio
import zlib

import pytest
from huggingface_hub import snapshot_download

from chatweb.jobs.testing import run_due
from chatweb.knowledge import indexing
from chatweb.knowledge.models import Collection
from tests.conftest import SHARED_KEY
from tests.support.scripted import Reply
from tests.support.server import Server
from tests.support.waiting import eventually

from .shop import FAQ, URL, best, shop

pytestmark = [pytest.mark.slow, pytest.mark.timeout(900)]

DELIVERY, WHEN = "How much is delivery?", "When will my order be delivered?"
SMALL_MODEL = "Xenova/all-MiniLM-L6-v2"


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
async def with_model(request, tmp_path_factory, postgres):
    database = postgres.new_database() if request.param == "postgresql" else ""
    folder = tmp_path_factory.mktemp("meaning")
    server = Server(
        folder, CHATWEB_EMBEDDING_MODEL="", DATABASE_URL=database, SECRET_KEY=SHARED_KEY
    )
    yield await server.start(), await shop(server)
    await server.close()
    assert "Traceback" not in server.log


async def test_questions_in_the_visitors_own_words(with_model):
    server, collection = with_model
    view = await server.api("GET", f"collections/{collection}")
    assert (view["search"], view["pending"]) == ("meaning", 0)
    expected = {
        "what does shipping cost": DELIVERY,
        "can I pay by card": "Which payment methods do you accept?",
        "when will my order deliverd": WHEN,
        "Was kostet die Lieferung?": DELIVERY,
        "我可以退货吗": "Can I return an item?",
        "What is the capital of France?": None,
        "recipe for banana bread": None,
    }
    assert {term: await best(server, collection, term) for term in expected} == expected
    [row, *_] = await server.api("POST", f"collections/{collection}/query", {"term": DELIVERY})
    assert (row["score"], row["url"]) == (1, URL)


async def test_the_bot_answers_follows_up_and_is_civil(with_model):
    server, collection = with_model
    visitor = await server.chat("knowledge", {"knowledgeCollectionId": collection})
    for text in ("hi", "what does delivery cost", "and to Germany?", "Thanks!", "who won the cup"):
        await visitor.say(text)
    assert [text.rpartition("\n")[2][:18] for text in visitor.texts("bot")] == [
        "Hello! What would ",
        "Delivery costs €4.",
        "We ship to Germany",
        "You're welcome! As",
        "I found nothing ab",
    ]
    assert visitor.blocks("sources")[0]["items"] == [{"title": "Shop FAQ", "url": URL}]


async def test_a_change_of_model_leaves_no_gap(new_server, scripted):
    """From a folder with an ONNX file, to a server that fails at first."""
    wanted = ["onnx/model_quantized.onnx", "*.json"]
    folder = await asyncio.to_thread(snapshot_download, SMALL_MODEL, allow_patterns=wanted)
    server = await new_server(CHATWEB_EMBEDDING_MODEL=folder).start()
    collection = await shop(server)
    question = "how expensive is postage"
    assert await best(server, collection, question) == DELIVERY

    await server.stop()
    scripted.reply = Reply([{"error": "Wrong key secret-key"}], 401)
    server.env |= {
        "CHATWEB_EMBEDDING_MODEL": "bag-of-words",
        "CHATWEB_EMBEDDING_URL": f"{scripted.address}/v1",
        "CHATWEB_EMBEDDING_KEY": "secret-key",
    }
    await server.start()
    await eventually(lambda: "refused the credentials" in server.log)
    view = await server.api("GET", f"collections/{collection}")
    assert (view["search"], view["pending"]) == ("meaning", 5)
    assert await best(server, collection, question) == DELIVERY

    def vector(text):
        places = {zlib.crc32(word.encode()) % 70 for word in text.lower().strip("?.").split()}
        return [float(place in places) for place in range(70)]

    scripted.reply = lambda body: Reply(
        [
            {
                "data": [{"index": n, "embedding": vector(t)} for n, t in enumerate(body["input"])][
                    ::-1
                ]
            }
        ]
    )
    models = (
        "print(Embedding.objects.values('model').distinct().count(), Index.objects.get().model)"
    )

    async def switched():
        return (await server.shell(models)).startswith("1 bag-of-words")

    await eventually(switched, 60)
    assert await best(server, collection, "when is my order delivered") == WHEN
    last = next(r for r in reversed(scripted.requests) if len(r["body"]["input"]) == 1)
    assert (last["path"], last["body"]["input"]) == (
        "/v1/embeddings",
        ["when is my order delivered"],
    )
    assert last["headers"]["Authorization"] == "Bearer secret-key"
    assert "secret-key" not in server.log

    scripted.reply = Reply(status=500)
    assert (
        await best(server, collection, "payment methods") == "Which payment methods do you accept?"
    )


def test_without_its_model_search_goes_by_words_and_the_admin_says_why(
    admin_client, settings, tmp_path
):
    settings.CHATWEB_EMBEDDING_MODEL = str(tmp_path / "absent")
    collection = Collection.objects.create(name="Shop")
    collection.put("faq.md", text=FAQ)
    indexing.resume()
    run_due()
    url = f"/admin/chatweb_knowledge/collection/{collection.pk}/change/?question=payment+methods"
    page = admin_client.get(url).text
    for part in ("by words alone", "There is no folder", "0 of 5 passages", "Visa, Mastercard"):
        assert part in page


async def test_a_page_that_is_named_wins_and_otherwise_both_are_offered(with_model):
    server = with_model[0]
    page = "# {}\n## How long is the warranty?\n{}\n## How do I clean it?\nWith a cloth."
    made = await shop(server, page.format("Kettle K1", "Two years."), "Kettle K1")
    toaster = {"name": "Toaster T2", "text": page.format("Toaster T2", "Five years.")}
    await server.api("POST", f"collections/{made}/documents", toaster)

    async def embedded():
        return not (await server.api("GET", f"collections/{made}"))["pending"]

    await eventually(embedded, 600)
    visitor = await server.chat("knowledge", {"knowledgeCollectionId": made})
    for text in ("How long is the toaster warranty?", "kettle warranty", "warranty"):
        await visitor.say(text)
    assert [text.split()[-2] for text in visitor.texts("bot")[:2]] == ["Five", "Two"]
    assert len(visitor.blocks("buttons")[0]["buttons"]) == 2


async def test_a_heading_with_all_the_words_beats_the_sections_under_it(with_model):
    server = with_model[0]
    text = """# Vendors
## Use OpenAI, Ollama, vLLM or llama.cpp
Set the base address to http://127.0.0.1:11434/v1, and name the model.
### When a model fails
Ollama cuts a long history without an error, so use a smaller one."""
    found = await best(server, await shop(server, text), "How do I use Ollama?")
    assert found.startswith("Use OpenAI")
