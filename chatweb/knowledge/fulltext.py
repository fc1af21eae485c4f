"""The database's own index of words: FTS5 on SQLite, tsvector on PostgreSQL."""

# ruff: noqa: S608 (only constants are formatted into SQL)

import uuid
from collections.abc import Collection, Sequence

from django.db import connection

# A term in more passages than this says little, and ranking them all would take long.
COMMON = 2000

# A condition on `passage`. It costs a look-up for each match, so it is used only when needed.
_SHOWN = """NOT EXISTS (SELECT 1 FROM chatweb_knowledge_leftover AS hidden
    WHERE hidden.document_id = passage.document_id
    AND (hidden.edition IS NULL OR hidden.edition = passage.edition))"""

# A word's forms, any of which will do. They hold only letters and digits, so quotes are enough.
Forms = Collection[str]


def open_index(collection: uuid.UUID, untidy: bool) -> "SqliteIndex | PostgresIndex":
    """`untidy` says that the collection has passages that are hidden."""
    return (SqliteIndex if connection.vendor == "sqlite" else PostgresIndex)(collection, untidy)


class _Index:
    def __init__(self, collection: uuid.UUID, untidy: bool) -> None:
        self._collection = collection.hex
        self._untidy = untidy
        self._passages = (
            f"chatweb_knowledge_passage AS passage WHERE {_SHOWN if untidy else '1 = 1'}"
        )

    def size(self) -> int:
        sql = f"""SELECT count(*) FROM
            (SELECT 1 FROM {self._passages} AND collection_id = %s LIMIT %s) AS found"""
        return _column(sql, self._collection, COMMON * 2)[0]

    def first(self, limit: int) -> list[int]:
        sql = f"SELECT id FROM {self._passages} AND collection_id = %s LIMIT %s"
        return sorted(_column(sql, self._collection, limit))

    def shown(self, ids: list[int]) -> list[int]:
        if not (ids and self._untidy):
            return ids
        sql = f"SELECT id FROM {self._passages} AND id IN ({', '.join(['%s'] * len(ids))})"
        return sorted(_column(sql, *ids), key=ids.index)


class SqliteIndex(_Index):
    def __init__(self, collection: uuid.UUID, untidy: bool) -> None:
        super().__init__(collection, untidy)
        self._matches = "chatweb_passage_index WHERE chatweb_passage_index MATCH %s"
        if untidy:
            self._matches += f""" AND EXISTS (SELECT 1 FROM {self._passages}
                AND passage.id = chatweb_passage_index.rowid)"""

    def count(self, word: Forms) -> int:
        sql = f"SELECT count(*) FROM (SELECT 1 FROM {self._matches} LIMIT %s)"
        return _column(sql, self._query([word], "AND"), COMMON)[0]

    def some(self, word: Forms, limit: int) -> list[int]:
        return _column(
            f"SELECT rowid FROM {self._matches} LIMIT %s", self._query([word], "AND"), limit
        )

    def rank(self, words: Sequence[Forms], any_of: bool, limit: int) -> list[int]:
        sql = f"""SELECT id FROM
            (SELECT rowid AS id, bm25(chatweb_passage_index, 4, 1, 0) AS score
             FROM {self._matches} LIMIT %s)
            ORDER BY score LIMIT %s"""
        query = self._query(words, "OR" if any_of else "AND")
        return _column(sql, query, COMMON * len(words), limit)

    def _query(self, words: Sequence[Forms], operator: str) -> str:
        groups = (" OR ".join(f'"{form}"' for form in word) for word in words)
        wanted = f" {operator} ".join(f"({group})" for group in groups)
        return f'collection_id:"{self._collection}" AND {{title_terms text_terms}}:({wanted})'


class PostgresIndex(_Index):
    def __init__(self, collection: uuid.UUID, untidy: bool) -> None:
        super().__init__(collection, untidy)
        self._matches = f"{self._passages} AND collection_id = %s AND vector @@ %s::tsquery"

    def count(self, word: Forms) -> int:
        sql = f"SELECT count(*) FROM (SELECT 1 FROM {self._matches} LIMIT %s) AS found"
        return _column(sql, self._collection, self._query([word], "&"), COMMON)[0]

    def some(self, word: Forms, limit: int) -> list[int]:
        sql = f"SELECT id FROM {self._matches} LIMIT %s"
        return _column(sql, self._collection, self._query([word], "&"), limit)

    def rank(self, words: Sequence[Forms], any_of: bool, limit: int) -> list[int]:
        sql = f"""SELECT id FROM (SELECT id, vector FROM {self._matches} LIMIT %s) AS found
            ORDER BY ts_rank(vector, %s::tsquery, 1) DESC LIMIT %s"""
        query = self._query(words, "|" if any_of else "&")
        return _column(sql, self._collection, query, COMMON * len(words), query, limit)

    def _query(self, words: Sequence[Forms], operator: str) -> str:
        groups = (" | ".join(f"'{form}'" for form in word) for word in words)
        return f" {operator} ".join(f"({group})" for group in groups)


def _column(sql: str, *parameters: str | int) -> list[int]:
    with connection.cursor() as cursor:
        cursor.execute(sql, parameters)
        return [row[0] for row in cursor.fetchall()]
