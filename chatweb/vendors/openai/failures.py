"""What a failed completion means: whose fault it is, and whether another try can help."""

from typing import Literal

from chatweb.events.messages import Rejection
from chatweb.vendors.base import AttachedFile
from chatweb.vendors.causes import Cause
from chatweb.vendors.errors import VendorError

MEDIA = frozenset({"Image", "Audio"})
_ABOUT_MEDIA: dict[Cause | None, frozenset[str]] = {
    "image": frozenset({"Image"}),
    "audio": frozenset({"Audio"}),
    "media": MEDIA,
}

_LASTING = ("quota", "key", "model", "region")
_SETTINGS = (*_LASTING, "template", "parameter", "signature", "client")
_REFUSING = (400, 415, 422)
# 520 to 524 are Cloudflare's forms of 502 and 504; 529 is Anthropic's 503.
_PASSING = (408, 429, 500, 502, 503, 504, 520, 521, 522, 523, 524, 529)
_REJECTIONS: dict[str, Rejection] = {
    "Audio": "refused_audio",
    "Image": "refused_image",
    "Document": "refused_document",
}


PAGE_FUNCTIONS_REFUSED = (
    "The server refuses tools, so the model answers without the page functions. "
    "Remove them, or choose a model that takes tools."
)


class ToolsRefused(VendorError):
    pass


def kind(
    error: VendorError, sent: set[str]
) -> Literal["overflow", "refusal", "passing", "lasting"]:
    """`sent` are the kinds of file in the request."""
    cause, status = error.finding.cause, error.status
    if status == 413 or (cause == "overflow" and (status != 429 or error.finding.window)):
        return "overflow"
    # Whatever the status: llama.cpp refuses media with 500, and OpenRouter with 404 or 403.
    if (cause == "filter" or (cause in _ABOUT_MEDIA and sent & MEDIA)) and status not in (401, 429):
        return "refusal"
    if status in _REFUSING:
        if cause in ("loading", "memory", "overloaded"):
            return "passing"
        return "lasting" if cause in _SETTINGS else "refusal"
    if cause in _LASTING and status not in (429, 503):
        return "lasting"
    dropped = not status and error.code in ("unavailable", "interrupted")
    return "passing" if dropped or status in _PASSING else "lasting"


def suspects(error: VendorError, sent: set[str]) -> frozenset[str]:
    """The kinds of file that a refusal may be about."""
    if (named := _ABOUT_MEDIA.get(error.finding.cause)) and sent & MEDIA:
        # Some servers name the kinds that they would take.
        return named if named & sent else MEDIA
    return frozenset(_REJECTIONS)


def is_about_tools(error: VendorError) -> bool:
    """As from vLLM without a tool parser, or Ollama for a model that has no template for them."""
    named = any(word in error.detail.lower() for word in ("tool", "function", "jinja"))
    # OpenAI counts "the functions" when it says that a request is too long.
    other = error.finding.cause in ("overflow", "filter")
    return named and not other and error.status in (400, 404, 422, 500, 501)


def wants_no_reasoning(error: VendorError) -> bool:
    return is_about_tools(error) and "reasoning effort" in error.detail.lower().replace("_", " ")


def tools_refused(error: VendorError) -> VendorError:
    """The owner's to mend. Answering without them, a model might claim to have acted."""
    ours = "The server refuses the tools. Check their schemas, and that the model takes tools."
    return ToolsRefused("unavailable", f"{ours} {error.detail}", final=True, finding=error.finding)


def ended_by_tools(error: VendorError) -> bool:
    """Also after the retries of a 500, which is how llama.cpp refuses them."""
    return isinstance(error, ToolsRefused) or is_about_tools(error)


def rejection(error: VendorError, files: list[AttachedFile], kinds: frozenset[str]) -> VendorError:
    """Names the likeliest of the message's files. A filter may as well have met its text."""
    sent = set() if error.finding.cause == "filter" else {file.kind for file in files} & kinds
    error.code = next((code for kind, code in _REJECTIONS.items() if kind in sent), "refused")
    error.final = True
    return error


def no_room(error: VendorError) -> VendorError:
    detail = "The instruction and the longest reply leave no room for a message. " + error.detail
    return VendorError("unavailable", detail, final=True, finding=error.finding)


def as_it_stands(error: VendorError) -> VendorError:
    if error.status == 529:
        error.code = "busy"
    return error


def after_output(error: VendorError) -> VendorError:
    """The message was taken, so neither the code nor the status may say that it was refused."""
    error.code = "unavailable" if error.code == "overlong" else error.code
    error.status, error.harmless = 0, False
    return error
