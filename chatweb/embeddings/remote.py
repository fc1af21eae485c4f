"""A model behind an OpenAI-compatible `/embeddings` address."""

import asyncio
import contextlib
import time
from collections.abc import Sequence

import numpy as np

from chatweb.vendors import loose
from chatweb.vendors.errors import VendorError
from chatweb.vendors.http import Http
from chatweb.vendors.settings import endpoint

from .types import Unavailable, Vectors

QUESTION_SECONDS = 5
BATCH_SECONDS = 120
# After a question that got no answer in time, others are not asked for this long.
REST_SECONDS = 30
SLOW = "The embedding server did not answer in time."
# The least that common servers take in one request.
BATCH = 32
# How servers refuse a text with more tokens than their model takes, and what any of them takes.
TOO_LONG = (400, 413, 422, 500)
SHORT_CHARACTERS = 200


class Remote:
    def __init__(self, address: str, model: str, key: str, private_hosts: Sequence[str]) -> None:
        self._url, self._model = endpoint(address, "embeddings"), model
        self._headers = {"Authorization": f"Bearer {key}"} if key else {}
        self._private_hosts = private_hosts
        self._rests_until = 0.0

    def embed(self, texts: Sequence[str], question: bool) -> Vectors:
        if question and time.monotonic() < self._rests_until:
            raise Unavailable(SLOW)
        try:
            rows = asyncio.run(self._ask(texts, QUESTION_SECONDS if question else BATCH_SECONDS))
        except VendorError as error:
            raise Unavailable(f"The embedding server failed. {error.safe_detail}") from None
        except TimeoutError:
            if question:
                self._rests_until = time.monotonic() + REST_SECONDS
            raise Unavailable(SLOW) from None
        with contextlib.suppress(TypeError, ValueError):
            vectors = np.array(rows, np.float32)
            is_whole = vectors.ndim == 2 and len(vectors) == len(texts) and vectors.size
            if is_whole and np.isfinite(vectors).all():
                return vectors
        raise Unavailable("The embedding server's reply holds no vectors. Is the address right?")

    def close(self) -> None:
        """Nothing stays open."""

    async def _ask(self, texts: Sequence[str], seconds: float) -> list[object]:
        rows: list[object] = []
        async with contextlib.aclosing(Http(self._private_hosts)) as http:
            for start in range(0, len(texts), BATCH):
                async with asyncio.timeout(seconds):
                    reply = await self._post(http, texts[start : start + BATCH])
                items = loose.mappings(loose.mapping(loose.parse(reply)).get("data"))
                items.sort(key=lambda item: loose.count(item.get("index")))
                rows += (item.get("embedding") for item in items)
        return rows

    async def _post(self, http: Http, texts: Sequence[str]) -> bytes:
        """Cuts the longest texts until they are taken, or one would hold up all that follow."""
        body = {"model": self._model, "input": list(texts)}
        try:
            async with await http.post(self._url, body, headers=self._headers) as response:
                return b"".join([chunk async for chunk in response.chunks()])
        except VendorError as error:
            longest = max(map(len, texts))
            if error.status not in TOO_LONG or longest <= SHORT_CHARACTERS:
                raise
        return await self._post(http, [text[: longest // 2] for text in texts])
