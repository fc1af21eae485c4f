"""Declares kinds of job, and adds jobs."""

import inspect
import threading
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, Generic, TypeVar, get_type_hints

from django.core.exceptions import ImproperlyConfigured
from django.db import transaction
from django.dispatch import Signal
from django.utils import timezone

from chatweb import crypto

from .models import Job

__all__ = ["GiveUp", "Kind", "TryAgain", "job"]

P = TypeVar("P")

kinds: dict[str, "Kind[Any]"] = {}
# Set when this process's runner has something new to look at.
news = threading.Event()
# Sent in the runner's thread, once the database answers.
runner_started = Signal()


class TryAgain(Exception):
    """An expected failure. The text is logged and shown; `after` seconds replace the backoff."""

    def __init__(self, safe_text: str, after: float | None = None) -> None:
        super().__init__(safe_text)
        self.after = after


class GiveUp(Exception):
    """A final failure. The text is logged and shown, and the job waits for the owner."""

    def __init__(self, safe_text: str) -> None:
        super().__init__(safe_text)


@dataclass(frozen=True)
class Kind(Generic[P]):
    name: str
    label: str
    handler: Callable[[P], bool | None]
    shape: Any

    def __call__(self, payload: P) -> bool | None:
        return self.handler(payload)

    def enqueue(self, payload: P, delay: float = 0) -> None:
        """Blocking. The job is part of the caller's transaction, and due in `delay` seconds."""
        due_at = timezone.now() + timedelta(seconds=delay)
        Job.objects.create(name=self.name, sealed_payload=crypto.seal(payload), due_at=due_at)
        transaction.on_commit(news.set)

    def ensure(self, payload: P, delay: float = 0) -> None:
        """For a kind whose jobs are all alike: one that is waiting will do, and is due by then."""
        due_at = timezone.now() + timedelta(seconds=delay)
        waiting = Job.objects.filter(name=self.name, lease="")
        if waiting.exclude(due_at__lte=due_at).update(due_at=due_at):
            transaction.on_commit(news.set)
        elif not waiting.exists():
            self.enqueue(payload, delay)


def job(name: str, label: str) -> Callable[[Callable[[P], bool | None]], Kind[P]]:
    """`name` is stored, so it never changes. A handler returns True while it has more to do."""

    def register(handler: Callable[[P], bool | None]) -> Kind[P]:
        hints = get_type_hints(handler)
        shapes = [hints.get(parameter) for parameter in inspect.signature(handler).parameters]
        if len(shapes) != 1 or shapes[0] is None or inspect.iscoroutinefunction(handler):
            raise ImproperlyConfigured(f"The job {name} must block, on one annotated argument.")
        if name in kinds:
            raise ImproperlyConfigured(f"Two jobs are named {name}.")
        kinds[name] = kind = Kind(name, label, handler, shapes[0])
        return kind

    return register
