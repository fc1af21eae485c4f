"""Reads an error body, wherever this vendor keeps the message."""

import contextlib
from typing import Any

from . import causes, loose
from .errors import VendorError

# `metadata.raw` is where OpenRouter puts the answer of the provider behind it.
_HOLDERS = ("error", "payload", "message", "msg", "detail", "innererror", "metadata", "raw")
_MAX_DEPTH, _MAX_ITEMS = 8, 5


class Complaint:
    """`said` may quote the request; `finding` cannot. `status` is the one named inside, or 0."""

    def __init__(self, body: Any) -> None:
        self.status = 0
        self._messages: list[str] = []
        self._labels: list[str] = []
        self._parameter = ""
        source = body.decode(errors="replace") if isinstance(body, bytes) else body
        self._read(source, 0)
        words = " ".join(dict.fromkeys(self._messages))
        self.finding = causes.recognise(words, self._labels, self._parameter)
        self.said = loose.excerpt(words or str(source)) if source else ""

    def _read(self, value: Any, depth: int) -> None:
        if isinstance(value, str) and value.lstrip().startswith(("{", "[")):
            with contextlib.suppress(VendorError):
                value = loose.parse(value)
        if isinstance(value, str):
            self._messages.append(value[:3000])
        elif depth < _MAX_DEPTH:
            for holder in loose.mappings(value)[:_MAX_ITEMS]:
                self._read_fields(holder)
                for name in _HOLDERS:
                    self._read(holder.get(name), depth + 1)

    def _read_fields(self, holder: loose.Json) -> None:
        for name in ("code", "type", "status", "error_type", "http_status_code"):
            if 400 <= (status := loose.count(holder.get(name))) < 600:
                self.status = self.status or status
            elif label := loose.text(holder.get(name)):
                self._labels.append(label[:60])
        for name in ("n_ctx", "n_prompt_tokens"):
            if size := loose.count(holder.get(name)):
                self._labels.append(f"{name} {size}")
        self._parameter = loose.text(holder.get("param")) or self._parameter
        if isinstance(place := holder.get("loc"), list):
            self._messages.append(".".join(map(loose.text, place[:10])))
