"""Tools as an owner writes them down. Reading one raises ValueError, in words for the owner."""

import contextlib
import re
import uuid
from typing import Annotated, Any, ClassVar, NamedTuple, Self

import msgspec
from yarl import URL

from chatweb.vendors import loose
from chatweb.vendors.loose import Json
from chatweb.vendors.settings import check_address

from . import headers, shapes

BUILT_IN = frozenset({"search_documents", "search_web", "talk_to_person", "ask_form"})
MODEL_NAME = re.compile(r"[A-Za-z0-9_-]{1,64}")
_FUNCTION_NAME = re.compile(r"[A-Za-z_$][A-Za-z0-9_$-]{2,63}")

Description = Annotated[str, msgspec.Meta(max_length=4000)]


class Definition(msgspec.Struct, rename="camel", kw_only=True, forbid_unknown_fields=True):
    # The gateway's parameter that lists these.
    setting: ClassVar[str]

    name: str

    @classmethod
    def read(cls, item: Any) -> Self:
        if not isinstance(item, dict):
            raise ValueError("Expected an object.")
        try:
            return msgspec.convert({k: v for k, v in item.items() if v is not None}, cls)
        except msgspec.ValidationError as error:
            problem = str(error).replace("`", "").replace(" - at $.", " at ")
            raise ValueError(f"{problem.rstrip('.')}.") from None

    @classmethod
    def readable(cls, items: Any) -> list[Self]:
        found = []
        for item in loose.mappings(items):
            with contextlib.suppress(ValueError):
                found.append(cls.read(item))
        return found


class Addressed(Definition, kw_only=True):
    headers: dict[str, str] = {}

    def __post_init__(self) -> None:
        headers.check(self.headers)

    @property
    def address(self) -> str:
        raise NotImplementedError

    @property
    def key(self) -> str:
        return f"{self.setting} {self.name}"


class Search(NamedTuple):
    """What an `aivax://query-collection` address asks for."""

    collection: str
    limit: int
    least: float


class Function(Addressed, kw_only=True):
    setting = "protocolFunctions"

    callback_url: str
    description: Description = ""
    content_format: Any = None
    confirm: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if not _FUNCTION_NAME.fullmatch(self.name):
            raise ValueError(
                "A name has 3 to 64 letters, digits, _ or -, and starts with a letter, "
                "such as find_order."
            )
        if not self.search:
            check_address(self.callback_url)
        shapes.of_content_format(self.content_format)

    @property
    def address(self) -> str:
        return self.callback_url

    @property
    def schema(self) -> Json:
        return shapes.QUERY if self.search else shapes.of_content_format(self.content_format)

    @property
    def search(self) -> Search | None:
        return _search(URL(self.address)) if self.address.startswith("aivax:") else None


class McpSource(Addressed, kw_only=True):
    setting = "mcpSources"

    url: str
    cache_duration: Annotated[float, msgspec.Meta(ge=0, le=86_400)] = 600
    # None offers all, also those that the server adds later.
    offered: list[str] | None = None
    trusted: list[str] = []

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (self.name.strip() and len(self.name) <= 64 and self.name.isprintable()):
            raise ValueError("A server's name has 1 to 64 characters.")
        check_address(self.url)

    @property
    def address(self) -> str:
        return self.url


class PageFunction(Definition, kw_only=True):
    setting = "tools"

    description: Description = ""
    parameters: Any = None
    confirm: bool = False
    # OpenAI's. Arguments are checked against the schema either way.
    strict: bool = False

    def __post_init__(self) -> None:
        if not MODEL_NAME.fullmatch(self.name):
            raise ValueError("A name has 1 to 64 letters, digits, _ or -, such as open_cart.")
        shapes.of_schema(self.parameters)

    @classmethod
    def read(cls, item: Any) -> Self:
        """`confirm` may stand beside `function` or in it, and either is enough."""
        if isinstance(item, dict):
            item = dict(item)
            if item.pop("type", "function") != "function":
                raise ValueError('The only type of tool is "function".')
            if isinstance(item.get("function"), dict):
                inner = item.pop("function")
                item = inner | item
                if inner.get("confirm") not in (None, False):
                    item["confirm"] = inner["confirm"]
        return super().read(item)

    @property
    def schema(self) -> Json:
        return shapes.of_schema(self.parameters)


def searched_collections(functions: Any) -> set[str]:
    """The ids that a gateway's `protocolFunctions` can search."""
    return {search.collection for f in Function.readable(functions) if (search := f.search)}


def _search(url: URL) -> Search:
    if url.host != "query-collection":
        raise ValueError("The only built-in address is aivax://query-collection.")
    try:
        collection = str(uuid.UUID(url.query.get("collection-id", "")))
    except ValueError:
        raise ValueError("Add ?collection-id= and a collection's id to the address.") from None
    limit, least = loose.number(url.query.get("top", 5)), loose.number(url.query.get("min", 0))
    if limit is None or least is None or not (1 <= limit <= 100 and 0 <= least <= 1):
        raise ValueError("In the address, top is from 1 to 100 and min is from 0 to 1.")
    return Search(collection, int(limit), least)
