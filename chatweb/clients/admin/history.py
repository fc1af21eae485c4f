"""Puts what Django does not log by itself into the admin's history."""

from typing import Any

from django.contrib.admin.models import CHANGE, LogEntry
from django.contrib.admin.options import get_content_type_for_model
from django.db.models import QuerySet
from django.http import HttpRequest

# More than this get one entry for all, since writing them would hold up chats.
MAX_ENTRIES = 1000


def log(
    request: HttpRequest, rows: QuerySet[Any], message: str, flag: int = CHANGE, model: Any = None
) -> None:
    """Names rows by id, because the history outlives a session and its tag."""
    assert request.user.pk is not None
    ids = [str(pk) for pk in rows.values_list("pk", flat=True)[: MAX_ENTRIES + 1]]
    names: dict[str | None, str] = {pk: pk for pk in ids}
    if len(ids) > MAX_ENTRIES:
        names = {None: f"{rows.count():,} {rows.model._meta.verbose_name_plural}"}
    LogEntry.objects.bulk_create(
        LogEntry(
            user_id=request.user.pk,
            content_type=get_content_type_for_model(model or rows.model),
            object_id=pk,
            object_repr=name,
            action_flag=flag,
            change_message=message,
        )
        for pk, name in names.items()
    )
