"""The one error that adapters raise."""

from chatweb.events.messages import FailureCode


class VendorError(Exception):
    """A vendor call failed. Visitors are told the `code`; the owner reads `detail`.

    `harmless` says that the call certainly had no effect, so it may be made again.
    `final` says that trying again is pointless until the owner changes something.
    `retry_after` is the wait, in seconds, that the vendor asked for.
    `status` is the HTTP status, if there was one.
    """

    def __init__(
        self,
        code: FailureCode,
        detail: str,
        *,
        harmless: bool = False,
        final: bool = False,
        retry_after: float | None = None,
        status: int = 0,
    ) -> None:
        super().__init__(detail)
        self.code: FailureCode = code
        self.detail = detail
        self.harmless = harmless
        self.final = final
        self.retry_after = retry_after
        self.status = status

    def __str__(self) -> str:
        return self.detail


def status_error(status: int, said: str, retry_after: float | None = None) -> VendorError:
    """The error for an HTTP status, with the vendor's own words."""
    code: FailureCode = "busy" if status in (429, 503) else "unavailable"
    if status in (401, 403):
        cause = "The server refused the credentials"
    elif status == 404:
        cause = "The server found nothing at this address; check it and the names in it"
    elif 300 <= status < 400:
        cause = "The server answered with a redirect, which is not followed; use the final address"
    elif code == "busy":
        cause = "The server is overloaded or limits our requests"
    elif status >= 500:
        cause = "The server failed"
    else:
        cause = "The server refused the request"
    return VendorError(
        code,
        f"{cause} (HTTP {status})" + (f": {said}" if said else "."),
        harmless=code == "busy" or status in (401, 402, 403, 404),
        final=status in (400, 401, 402, 403, 404),
        retry_after=retry_after,
        status=status,
    )


def cut_short() -> VendorError:
    return VendorError("interrupted", "The reply stopped before the vendor marked its end.")
