"""Finds and reads an agent's card."""

from dataclasses import dataclass
from fnmatch import fnmatchcase

from yarl import URL

from chatweb.vendors.errors import VendorError
from chatweb.vendors.http import Http
from chatweb.vendors.loose import Json, mapping, mappings, text
from chatweb.vendors.settings import check_address, endpoint

# The second is the name before 0.3.
ROUTES = (".well-known/agent-card.json", ".well-known/agent.json")


@dataclass(frozen=True)
class Card:
    name: str
    url: str
    # Speaks 0.3.
    old: bool
    tenant: str
    streams: bool
    input_types: tuple[str, ...]

    def takes(self, media_type: str) -> bool:
        patterns = (kind if "/" in kind else f"{kind}/*" for kind in self.input_types)
        return any(fnmatchcase(media_type, pattern) for pattern in patterns)


async def fetch(http: Http, address: str, headers: dict[str, str]) -> Card:
    try:
        for url in _places(address):
            async with await http.request("GET", url, headers=headers) as response:
                if response.ok:
                    return _read(await response.json(), url)
                if response.status not in (404, 405):
                    raise await response.error()
        detail = f"No agent card was found at this address, or under it at {ROUTES[0]}."
        raise VendorError("unavailable", detail, final=True)
    except VendorError as error:
        # The visitor's message has not left, and is not at fault.
        error.harmless, error.status = True, 0
        raise


def same_origin(first: str, second: str) -> bool:
    one, other = URL(first), URL(second)
    return (one.scheme, one.host, one.port) == (other.scheme, other.host, other.port)


def _places(address: str) -> list[str]:
    """People paste the card's address, the agent's, or the site's."""
    url = URL(address)
    if url.path.endswith(".json"):
        return [address]
    bases = (address, str(url.origin()))
    return list(dict.fromkeys(endpoint(base, route) for base in bases for route in ROUTES))


def _read(card: Json, found_at: str) -> Card:
    interface = _interface(card)
    try:
        url = str(URL(found_at).join(URL(text(interface["url"]))))
        check_address(url)
    except ValueError:
        raise VendorError("bad_reply", "The agent card names no usable address.") from None
    modes = [card.get("defaultInputModes")]
    modes += [skill.get("inputModes") for skill in mappings(card.get("skills"))]
    return Card(
        name=text(card.get("name"))[:100],
        url=url,
        old=_is_old(interface),
        tenant=text(interface.get("tenant")),
        streams=mapping(card.get("capabilities")).get("streaming") is True,
        input_types=tuple(text(m).lower() for ms in modes if isinstance(ms, list) for m in ms),
    )


def _interface(card: Json) -> Json:
    """The newest one that we speak."""
    older = [{"url": card.get("url"), "transport": card.get("preferredTransport")}]
    older += mappings(card.get("additionalInterfaces"))
    offered = mappings(card.get("supportedInterfaces")) + [
        {"url": item.get("url"), "protocolBinding": item.get("transport"), "protocolVersion": "0.3"}
        for item in older
    ]
    offered = [item for item in offered if text(item.get("url"))]
    if not offered:
        raise VendorError("bad_reply", "What is at this address is no agent card.", final=True)
    spoken = [
        item
        for item in offered
        if text(item.get("protocolBinding")).upper() in ("", "JSONRPC")
        and text(item.get("protocolVersion")).partition(".")[0] in ("", "0", "1")
    ]
    if not spoken:
        detail = "The agent card offers neither A2A 1.0 nor 0.3 over JSON-RPC."
        raise VendorError("unavailable", detail, final=True)
    return min(spoken, key=_is_old)


def _is_old(interface: Json) -> bool:
    return text(interface.get("protocolVersion")).startswith("0")
