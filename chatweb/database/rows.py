"""Hand-written queries, for the paths of every hello and message.

There, having the ORM build a query would take several times as long as running it.
"""

from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Any, Generic, TypeVar

from django.db import DEFAULT_DB_ALIAS
from django.db.models import Model

from . import prepared
from .threads import own_connection

M = TypeVar("M", bound=Model)
Row = tuple[Any, ...]

# A query with more has a list in it, and so a new text nearly every time.
MAX_PREPARED_PARAMETERS = 20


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

    def of(self, instance: M) -> Row:
        return tuple([getattr(instance, name) for name in self._names])

    def build(self, row: Sequence[Any]) -> M:
        connection, values = own_connection(), list(row)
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


def every(sql: str, parameters: Sequence[Any] = ()) -> list[Row]:
    return list(_run(sql, parameters, lambda cursor: cursor.fetchall()))


def first(sql: str, parameters: Sequence[Any] = ()) -> Row | None:
    return next(iter(every(sql, parameters)), None)


def change(sql: str, parameters: Sequence[Any]) -> int:
    """Returns the number of rows."""
    return int(_run(sql, parameters, lambda cursor: cursor.rowcount))


def moment(time: datetime) -> Any:
    connection = own_connection()
    if connection.vendor == "sqlite" and time.tzinfo is connection.timezone:
        return str(time.replace(tzinfo=None))
    return connection.ops.adapt_datetimefield_value(time)


def _run(sql: str, parameters: Sequence[Any], result: Callable[[Any], Any]) -> Any:
    connection = own_connection()
    connection.close_if_health_check_failed()
    connection.validate_no_broken_transaction()
    with connection.wrap_database_errors:
        cursor = _execute(connection, sql, parameters)
        try:
            return result(cursor)
        finally:
            cursor.close()


def _execute(connection: Any, sql: str, parameters: Sequence[Any]) -> Any:
    """On the driver's own cursor, unless queries are being watched: Django's triples the cost."""
    raw = connection.connection
    if not raw or connection.queries_logged or connection.execute_wrappers:
        cursor = connection.cursor()
    elif connection.vendor == "sqlite":
        return raw.execute(sql.replace("%s", "?"), parameters)
    elif len(parameters) <= MAX_PREPARED_PARAMETERS and prepared.is_possible(raw):
        return prepared.execute(raw, sql, parameters)
    else:
        cursor = raw.cursor()
    cursor.execute(sql, parameters)
    return cursor
