"""The headers that an owner gives a tool. Their values are secrets."""

import re
from collections.abc import Mapping

from chatweb.vendors.errors import VendorError

from .settings import ToolSettings

# Stands for a value wherever one could be read. Saving it back keeps the value.
HIDDEN = "[secret]"
MAX_HEADERS = 20

_NAME = re.compile(r"[A-Za-z0-9!#$%&'*+.^_`|~-]{1,100}")
_VALUE = re.compile(r"[ -~]{1,8192}")
_OURS = re.compile(
    r"(?i)host|connection|upgrade|transfer-encoding|content-(?:length|type|encoding)"
    r"|webhook-(?:id|timestamp|signature)|mcp-(?:session-id|protocol-version|method|name)"
)
_CREDENTIAL = re.compile(r"(?i)auth|cookie|key|pass|secret|token")


def check(headers: Mapping[str, str]) -> None:
    """Quotes no value, and no bad name, which may be a whole pasted line."""
    if len(headers) > MAX_HEADERS:
        raise ValueError(f"A tool has at most {MAX_HEADERS} headers.")
    for name, value in headers.items():
        if not _NAME.fullmatch(name):
            raise ValueError("A header's name has no spaces or colons, such as Authorization.")
        if _OURS.fullmatch(name):
            raise ValueError(f"chatweb sets the header {name} itself.")
        if not _VALUE.fullmatch(value):
            raise ValueError(
                f"The header {name} needs a value without line breaks or accented letters."
            )
    if len({name.lower() for name in headers}) < len(headers):
        raise ValueError("A header is given twice.")


def reveal(shown: Mapping[str, str], key: str, settings: ToolSettings) -> dict[str, str]:
    sealed = settings.tool_secrets.headers.get(key, {}) if settings.tool_secrets else {}
    headers = {name: sealed.get(name, value) for name, value in shown.items()}
    if HIDDEN in headers.values():
        detail = "Its headers were lost with SECRET_KEY. Enter them again."
        raise VendorError("unavailable", detail, harmless=True, final=True)
    return headers


def conceal(text: str, headers: Mapping[str, str]) -> str:
    """For a server that quotes its credentials back."""
    for name, value in headers.items():
        # The token after a scheme such as Bearer. Hiding a short one would garble other words.
        token = value.rpartition(" ")[2]
        if _CREDENTIAL.search(name) and len(token) >= 8:
            text = text.replace(token, HIDDEN).replace(token.replace("/", "\\/"), HIDDEN)
    return text
