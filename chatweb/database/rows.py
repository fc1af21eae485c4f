"""Models from hand-written queries, for paths on which building a query costs more than its run."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, Generic, TypeVar

from django.db import DEFAULT_DB_ALIAS, connections
from django.db.models import Model

M = TypeVar("M", bound=Model)


class Columns(Generic[M]):
    """A model's columns under an alias: all, or as with `QuerySet.only`."""

    def __init__(self, model: type[M], alias: str, only: Sequence[str] = ()) -> None:
        fields = [field for field in model._meta.concrete_fields if field.name in only or not only]
        self.sql = ", ".join(f'{alias}."{field.column}"' for field in fields)
        self.count = len(fields)
        self._model = model
        self._names = [field.attname for field in fields]
        self._columns = [field.get_col(alias) for field in fields]
        self._converters: list[tuple[int, Any]] | None = None

    def build(self, row: Sequence[Any]) -> M:
        connection, values = connections[DEFAULT_DB_ALIAS], list(row)
        if self._converters is None:
            self._converters = [
                (at, converter)
                for at, column in enumerate(self._columns)
                for converter in connection.ops.get_db_converters(column)
                + column.get_db_converters(connection)
            ]
        for at, convert in self._converters:
            values[at] = convert(values[at], self._columns[at], connection)
        return self._model.from_db(DEFAULT_DB_ALIAS, self._names, values)


def first(sql: str, parameters: Sequence[Any]) -> tuple[Any, ...] | None:
    with connections[DEFAULT_DB_ALIAS].cursor() as cursor:
        cursor.execute(sql, parameters)
        return next(iter(cursor.fetchall()), None)


def moment(time: datetime) -> Any:
    return connections[DEFAULT_DB_ALIAS].ops.adapt_datetimefield_value(time)
