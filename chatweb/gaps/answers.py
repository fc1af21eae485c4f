"""Puts an owner's answer where the bot finds it."""

import contextlib
from itertools import count
from uuid import UUID

from django.core.exceptions import ValidationError
from django.db import IntegrityError
from django.db.models import QuerySet

from chatweb.clients.models import ChatClient
from chatweb.knowledge.entries import Entries
from chatweb.knowledge.models import PATH_SEPARATOR, Collection, Document, Passage
from chatweb.knowledge.splitting import split
from chatweb.knowledge.terms import heading_term
from chatweb.vendors import retrieval

# Visitors see it as the answer's source.
DOCUMENT = "Questions and answers"
# Each answer has its whole document indexed and embedded again.
FULL_CHARACTERS = 50_000
TRIES = 3


def collections_of(client: ChatClient) -> QuerySet[Collection]:
    """Those that its bot searches."""
    gateway = client.gateway
    more = gateway.parameters.get("knowledgeCollections")
    named = retrieval.collections(str(gateway.collection_id or ""), more)
    ids = []
    for name in (*named, *gateway.searched_by_tools):
        with contextlib.suppress(ValueError):
            ids.append(UUID(name))
    return Collection.objects.filter(pk__in=ids)


def write(collection: Collection, question: str, answer: str, replace: bool) -> Passage:
    """Raises ValidationError, with the code "repeated" if it would `replace` but may not."""
    pair = Entries("").with_pair("", question, answer)
    sections = list(split(pair))
    if not (sections and sections[0].headings and heading_term(question)):
        raise ValidationError("Both the question and the answer need some words.")
    for _ in range(TRIES):
        document, key = _place(collection, question)
        entries = Entries(document.text)
        # A double click sends the same answer twice.
        if key and not replace and entries.find(key).answer != Entries(pair).all[0].answer:
            problem = (
                f"“{document.name}” already answers this question. Replace that, or reword it."
            )
            raise ValidationError(problem, code="repeated")
        if _store(document, entries.with_pair(key, question, answer)):
            ending = PATH_SEPARATOR + sections[0].headings[-1]
            passages = Passage.shown().filter(document=document, title__endswith=ending)
            if passage := passages.order_by("pk").first():
                return passage
            raise ValidationError(f"The answer is in “{document.name}”, but cannot be searched.")
    raise ValidationError("Others are saving this document. Try again.")


def _place(collection: Collection, question: str) -> tuple[Document, str]:
    """The document to write in, and the key of the pair there that has this question."""
    named = {d.name: d for d in collection.documents.filter(name__startswith=DOCUMENT)}
    # One with an address may be a website's page, which its next refresh overwrites.
    own = {name: document for name, document in named.items() if not document.url}
    term = heading_term(question)
    for document in own.values():
        for entry in Entries(document.text).all:
            if heading_term(entry.question) == term:
                return document, entry.key
    names = (f"{DOCUMENT} {number}" if number > 1 else DOCUMENT for number in count(1))
    name = next(
        n for n in names if n not in named or (n in own and len(own[n].text) < FULL_CHARACTERS)
    )
    return own.get(name) or Document(collection=collection, name=name), ""


def _store(document: Document, text: str) -> bool:
    """False if someone else was first."""
    if not document._state.adding:
        return document.rewrite(text)
    document.text = text
    try:
        document.save()
    except IntegrityError:
        return False
    return True
