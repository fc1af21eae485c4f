"""Plugix's error codes, in words for the owner."""

import time
from collections.abc import Mapping

from chatweb.vendors.causes import Finding
from chatweb.vendors.errors import VendorError, status_error
from chatweb.vendors.loose import Json, excerpt, mapping, number, text

# The status that each code is documented with, since it may also arrive under a 200.
CODES = {
    "VALIDATION_ERROR": (400, "Plugix found the request invalid"),
    "INVALID_INPUT": (400, "Plugix found the request invalid"),
    "MISSING_FIELD": (400, "Plugix misses a field in the request"),
    "NO_CONNECTION": (400, "No MCP server is attached for the platform"),
    "UNAUTHORIZED": (401, "Plugix refused the API key"),
    "API_KEY_REVOKED": (401, "The API key has been revoked"),
    "QUOTA_EXCEEDED": (402, "The plan's monthly quota is used up"),
    "PAYMENT_REQUIRED": (402, "Plugix is waiting for a payment"),
    "FORBIDDEN": (403, "The API key lacks the permission"),
    "SUBSCRIPTION_INACTIVE": (403, "The Plugix subscription is not active"),
    "NOT_FOUND": (404, "Plugix does not know the session or the route"),
    "ALREADY_EXISTS": (409, "What the request would create exists already"),
    "RATE_LIMITED": (429, "The key's requests per minute are used up"),
    "CONNECTION_ERROR": (500, "Plugix lost its link to the MCP server"),
    "TOOL_ERROR": (500, "A tool failed"),
    "AI_ERROR": (500, "Plugix's model failed"),
    "AI_OVERLOADED": (503, "Plugix's model is overloaded"),
    "TOOL_TIMEOUT": (504, "A tool timed out, and may still have had its effect"),
}


def plugix_error(status: int, body: Json, headers: Mapping[str, str]) -> VendorError:
    error = mapping(body.get("error"))
    code, details = text(error.get("code")), mapping(error.get("details"))
    said = excerpt(text(error.get("message") or body.get("error") or body.get("message")))
    if details:
        said += f" ({', '.join(f'{name}: {value}' for name, value in details.items())})"
    reset = number(headers.get("X-RateLimit-Reset")) if status == 429 else None
    waits = [
        *map(
            number, (error.get("retryAfter"), details.get("retryAfter"), headers.get("Retry-After"))
        ),
        reset and max(reset - time.time(), 0),
    ]
    usual_status, cause = CODES.get(code, (status, ""))
    wait = next((wait for wait in waits if wait is not None), None)
    # A documented code says more than the words beside it.
    result = status_error(
        usual_status, f"{code} {said}".strip(), wait, Finding() if cause else None
    )
    if cause:
        result.detail = f"{cause} ({code}): {said}"
    elif 200 <= status < 300:
        result.detail = f"Plugix reported an error: {code or 'no code'}, {said}"
    result.harmless |= usual_status == 400
    return result
