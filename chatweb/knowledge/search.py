"""Ranked full-text search: FTS5 on SQLite, tsvector on PostgreSQL."""

# ruff: noqa: S608 (only constants are formatted into SQL)

import math
import uuid

from django.db import connection

from .models import Collection, Passage
from .terms import question_terms

MAX_TERMS = 16
CANDIDATES = 40
# A term in more passages than this says little, and ranking them all would take long.
COMMON = 2000
# The share of a question, weighted by the rarity of its words, that a passage must cover.
MIN_COVERAGE = 0.4

# A condition on `passage`. It costs a look-up for each match, so it is used only when needed.
_SHOWN = """NOT EXISTS (SELECT 1 FROM chatweb_knowledge_leftover AS hidden
    WHERE hidden.document_id = passage.document_id
    AND (hidden.edition IS NULL OR hidden.edition = passage.edition))"""


def search(collection_id: str | uuid.UUID, question: str, limit: int) -> list[Passage]:
    """The passages that fit, best first. Raises Collection.DoesNotExist."""
    collection = Collection._base_manager.get(pk=collection_id)
    if untidy := collection.leftovers.exists():
        collection = Collection.objects.get(pk=collection_id)
    index = (_SqliteIndex if connection.vendor == "sqlite" else _PostgresIndex)(collection, untidy)
    counts = {term: index.count(term) for term in question_terms(question)[:MAX_TERMS]}
    present = [term for term in counts if counts[term]]
    if not present:
        return []
    rare = [term for term in present if counts[term] < COMMON]
    ranked = index.rank(rare or present, any_of=bool(rare), limit=max(limit, CANDIDATES))
    passages = Passage.objects.select_related("document").defer("document__text").in_bulk(ranked)

    size = index.size()
    weights = {term: math.log(1 + size / max(count, 1)) for term, count in counts.items()}
    scored = []
    for place, passage in enumerate(passages[pk] for pk in ranked if pk in passages):
        title = set(passage.title_terms.split())
        covered = _share(title.union(passage.text_terms.split()), weights)
        if covered >= MIN_COVERAGE:
            scored.append((covered + _share(title, weights) / 2 + 0.3 / (1 + place), passage))
    scored.sort(key=lambda pair: -pair[0])
    return [passage for _, passage in scored[:limit]]


def _share(found: set[str], weights: dict[str, float]) -> float:
    return sum(weight for term, weight in weights.items() if term in found) / sum(weights.values())


def _column(sql: str, *parameters: str | int | uuid.UUID) -> list[int]:
    with connection.cursor() as cursor:
        cursor.execute(sql, parameters)
        return [row[0] for row in cursor.fetchall()]


class _Index:
    def __init__(self, collection: Collection, untidy: bool) -> None:
        self._collection_id = Collection._meta.pk.get_db_prep_value(collection.pk, connection)
        self._passages = (
            f"chatweb_knowledge_passage AS passage WHERE {_SHOWN if untidy else '1 = 1'}"
        )

    def size(self) -> int:
        sql = f"""SELECT count(*) FROM
            (SELECT 1 FROM {self._passages} AND collection_id = %s LIMIT %s) AS found"""
        return _column(sql, self._collection_id, COMMON * 2)[0]


class _SqliteIndex(_Index):
    def __init__(self, collection: Collection, untidy: bool) -> None:
        super().__init__(collection, untidy)
        self._scope = f'collection_id:"{collection.pk.hex}"'
        self._matches = "chatweb_passage_index WHERE chatweb_passage_index MATCH %s"
        if untidy:
            self._matches += f""" AND EXISTS (SELECT 1 FROM {self._passages}
                AND passage.id = chatweb_passage_index.rowid)"""

    def count(self, term: str) -> int:
        sql = f"SELECT count(*) FROM (SELECT 1 FROM {self._matches} LIMIT %s)"
        return _column(sql, self._query([term], "AND"), COMMON)[0]

    def rank(self, terms: list[str], any_of: bool, limit: int) -> list[int]:
        sql = f"""SELECT id FROM
            (SELECT rowid AS id, bm25(chatweb_passage_index, 4, 1, 0) AS score
             FROM {self._matches} LIMIT %s)
            ORDER BY score LIMIT %s"""
        query = self._query(terms, "OR" if any_of else "AND")
        return _column(sql, query, COMMON * len(terms), limit)

    def _query(self, terms: list[str], operator: str) -> str:
        # Terms hold only letters and digits, so quoting them is enough.
        quoted = f" {operator} ".join(f'"{term}"' for term in terms)
        return f"{self._scope} AND {{title_terms text_terms}}:({quoted})"


class _PostgresIndex(_Index):
    def count(self, term: str) -> int:
        sql = f"""SELECT count(*) FROM (SELECT 1 FROM {self._passages}
            AND collection_id = %s AND vector @@ %s::tsquery LIMIT %s) AS found"""
        return _column(sql, self._collection_id, f"'{term}'", COMMON)[0]

    def rank(self, terms: list[str], any_of: bool, limit: int) -> list[int]:
        sql = f"""SELECT id FROM (SELECT id, vector FROM {self._passages}
            AND collection_id = %s AND vector @@ %s::tsquery LIMIT %s) AS found
            ORDER BY ts_rank(vector, %s::tsquery, 1) DESC LIMIT %s"""
        query = (" | " if any_of else " & ").join(f"'{term}'" for term in terms)
        return _column(sql, self._collection_id, query, COMMON * len(terms), query, limit)
