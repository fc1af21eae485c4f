"""The one error that adapters raise, and the one that tools do."""

from chatweb.events.messages import FailureCode

from .causes import Finding, recognise

__all__ = ["ToolFailure", "VendorError", "cut_short", "reported_error", "status_error"]


class VendorError(Exception):
    """A vendor call failed. Visitors are told the `code`; the owner reads `safe_detail`.

    `detail` is our own words, then ": " and the vendor's, which may quote the request.
    `harmless` says that the call certainly had no effect, so it may be made again.
    `final` says that trying again is pointless until the owner changes something.
    `retry_after` is the wait, in seconds, that the vendor asked for.
    `status` is the HTTP status, if there was one.
    `finding` is what was recognised in the vendor's words.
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
        finding: Finding | None = None,
    ) -> None:
        super().__init__(detail)
        self.code: FailureCode = code
        self.detail = detail
        self.harmless = harmless
        self.final = final
        self.retry_after = retry_after
        self.status = status
        self.finding = finding or Finding()

    @property
    def safe_detail(self) -> str:
        """Our own words only: what may be stored and logged."""
        ours, cut, _ = self.detail.partition(": ")
        return f"{ours.rstrip('.')}." if cut else ours

    def __str__(self) -> str:
        return self.detail


class ToolFailure(Exception):
    """A tool has failed, and the turn goes on. The text is for the model.

    `cause` is for the owner, if it is theirs to mend. It is stored, so it quotes nothing.
    `harmless` says that the call certainly had no effect, so it may be made again.
    """

    def __init__(self, for_model: str, cause: str = "", *, harmless: bool = False) -> None:
        super().__init__(for_model)
        self.cause = cause
        self.harmless = harmless


def status_error(
    status: int, said: str, retry_after: float | None = None, finding: Finding | None = None
) -> VendorError:
    """The error for an HTTP status, with the vendor's own words."""
    finding = finding or recognise(said)
    # Waiting does not help, although it often comes as a 429.
    spent = status == 402 or finding.cause == "quota"
    code: FailureCode = "busy" if status in (429, 503) and not spent else "unavailable"
    if status == 407:
        cause, said = "The proxy refused the credentials", ""
    elif status == 413:
        code, cause = "overlong", "The server finds the request too large"
    elif spent:
        cause = "The server refused the request"
        finding = Finding("quota", finding.code)
    elif status in (401, 403):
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
        _detail(f"{cause} (HTTP {status})", finding, said),
        harmless=status in (401, 402, 403, 404, 407, 413, 429, 503),
        final=spent or status in (400, 401, 403, 404, 407, 413),
        retry_after=None if spent else retry_after,
        status=status,
        finding=finding,
    )


def reported_error(ours: str, said: str, finding: Finding | None = None) -> VendorError:
    """The error for a failure that came without a status, such as inside a stream."""
    finding = finding or recognise(said)
    return VendorError("unavailable", _detail(ours, finding, said), finding=finding)


def cut_short() -> VendorError:
    return VendorError("interrupted", "The reply stopped before the vendor marked its end.")


def _detail(ours: str, finding: Finding, said: str) -> str:
    return ". ".join(filter(None, (ours, str(finding)))) + (f": {said}" if said else ".")
