"""The pipeline's refusals, as the API's errors."""

import contextlib
from collections.abc import Iterator

from rest_framework import exceptions

from chatweb.conversations.rules.refusals import Refused

from .base import Conflict, TooLarge, Unavailable


@contextlib.contextmanager
def as_api_errors() -> Iterator[None]:
    try:
        yield
    except Refused as refusal:
        raise _as_error(refusal) from None


def _as_error(refusal: Refused) -> exceptions.APIException:
    match refusal.code:
        case "rate_limited":
            error = exceptions.Throttled(detail=refusal.message)
            error.wait = refusal.retry_after  # type: ignore[attr-defined]
            return error
        case "storage" | "restarting":
            return Unavailable(refusal.message)
        case "unauthorized":
            return exceptions.NotFound("This session can no longer be used.")
        case "conversation_gone":
            return Conflict("The visitor has just deleted the conversation. Try again.")
        case "file_too_large":
            return TooLarge(refusal.message)
        case "empty" | "too_long" | "file_count" | "file_gone" | "file_broken":
            return exceptions.ParseError(refusal.message)
    return Conflict(refusal.message)
