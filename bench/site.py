"""Imports Debian's python3-doc from loopback while a visitor chats, then asks about it."""

import asyncio
import statistics
import tempfile
import time
from collections import Counter
from collections.abc import Awaitable
from pathlib import Path
from typing import Any

from tests.support.server import Server

from .importing import python_docs
from .model import Model

# Model-labelled. Each has a part of the address of every page that answers; none if out of scope.
QUESTIONS = {
    "Why are Python strings immutable?": ["faq/design"],
    "why cant i change a string": ["faq/", "tutorial/introduction"],
    "how do i make a virtual environment": ["venv"],
    "read a csv file": ["csv"],
    "how to parse command line arguments": ["argparse", "optparse", "getopt", "tutorial/stdlib"],
    "pick a random item from a list": ["random", "faq/library", "secrets"],
    "what is the GIL": ["glossary", "c-api/init", "faq/library"],
    "why is 0.1 + 0.2 not exactly 0.3": ["floatingpoint", "faq/design", "decimal"],
    "how do I delete a directory with everything in it": ["shutil", "library/os.", "faq/library"],
    "sort a list by a key function": ["sorting", "faq/programming", "stdtypes", "functions"],
    "how do i send an emial": ["smtplib", "email", "faq/library"],
    "create a temporary file": ["tempfile"],
    "where do I report a bug": ["bugs", "faq/general"],
    "is python free for commercial use": ["license", "faq/general"],
    "Wie lese ich eine JSON-Datei?": ["json", "inputoutput"],
    "¿Cómo manejo las excepciones?": ["errors", "compound_stmts", "executionmodel", "exceptions"],
    "what does shipping cost": [],
    "can I bring my dog to the hotel": [],
    "who won the world cup in 2014": [],
    "best pizza near me": [],
}


async def chatting(server: Any, parameters: dict[str, str], until: Awaitable[object]) -> str:
    """Short turns with a model that costs nothing, so that the time is chatweb's."""
    times, work = [], asyncio.ensure_future(until)
    client = await server.client("openai", parameters)
    while not work.done():
        visitor = await server.visit((await server.session(client))["accessKey"])
        for _ in range(10):
            began = time.perf_counter()
            assert (await visitor.say("1"))["status"] == "ok"
            times.append((time.perf_counter() - began) * 1000)
            await asyncio.sleep(1)
        await visitor.close()
    await work
    middle, high = statistics.median(times), statistics.quantiles(times, n=20)[-1]
    return f"{len(times)} turns, median {middle:.0f} ms, p95 {high:.0f}, longest {max(times):.0f}"


async def ask(server: Any, collection: str) -> None:
    client = await server.client("knowledge", {"knowledgeCollectionId": collection})
    outcomes: Counter[str] = Counter()
    for question, pages in QUESTIONS.items():
        visitor = await server.visit((await server.session(client))["accessKey"])
        await visitor.say(question)
        sources = str(visitor.blocks("sources") or "")
        if sources:
            outcome = "right" if any(page in sources for page in pages) else "wrong"
        else:
            outcome = "choices" if visitor.blocks("buttons") else "no answer"
        outcomes[outcome if pages else f"out of scope, {outcome}"] += 1
        print(f"  {outcome}: {question} -> {visitor.texts('bot')[-1][:110]!r} {sources[-150:]}")
        await visitor.close()
    print(dict(outcomes), flush=True)


async def measure(server: Any, site_url: str, parameters: dict[str, str]) -> None:
    collection = (await server.api("POST", "collections", {"name": "Python"}))["id"]
    route = f"collections/{collection}"

    async def imported() -> None:
        await server.api("POST", f"{route}/sites", {"url": site_url})
        while (site := (await server.api("GET", f"{route}/sites"))[0])["status"] == "reading":
            await asyncio.sleep(2)
        print(f"{time.monotonic() - began:.0f} s:", site, await server.api("GET", route))

    async def embedded() -> None:
        while (await server.api("GET", route))["pending"]:
            await asyncio.sleep(10)
        print(f"{time.monotonic() - began:.0f} s:", await server.api("GET", route))

    print("At rest:", await chatting(server, parameters, asyncio.sleep(25)), flush=True)
    began = time.monotonic()
    print("While importing:", await chatting(server, parameters, imported()), flush=True)
    await ask(server, collection)
    print("While embedding:", await chatting(server, parameters, embedded()), flush=True)
    await ask(server, collection)


async def main() -> None:
    model = await asyncio.get_running_loop().create_server(Model, "127.0.0.1", 0)
    address = f"http://127.0.0.1:{model.sockets[0].getsockname()[1]}/v1"
    with tempfile.TemporaryDirectory() as folder:
        server = await Server(Path(folder) / "data", CHATWEB_PRIVATE_HOSTS="127.0.0.1").start()
        try:
            async with python_docs() as site_url:
                await measure(server, site_url, {"baseAddress": address, "modelName": "m"})
        finally:
            await server.close()


asyncio.run(main())
