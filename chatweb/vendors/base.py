"""The adapter contract. An adapter translates; order, limits and storage are the pipeline's."""

from abc import ABC, abstractmethod
from collections.abc import AsyncGenerator, Awaitable, Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, Literal, NamedTuple, TypeVar

import msgspec

from chatweb.events.blocks import InputMode, Source
from chatweb.events.client_frames import Page
from chatweb.events.inputs import Input, Signal
from chatweb.events.messages import Control
from chatweb.events.outputs import Output
from chatweb.events.rounds import Round

from .errors import ToolFailure, VendorError
from .http import Http
from .settings import Settings

__all__ = [
    "DEFAULT_TIMEOUT_SECONDS",
    "Adapter",
    "AnyAdapter",
    "AttachedFile",
    "Caller",
    "Context",
    "Feature",
    "Hit",
    "Identity",
    "NoState",
    "Outputs",
    "Page",
    "Passage",
    "Query",
    "Said",
    "VendorSession",
    "Visitor",
]

Outputs = AsyncGenerator[Output, None]
Feature = (
    Control
    | Literal["greeting", "identity", "sessions", "attachments", "think", "research", "staffed"]
)

DEFAULT_TIMEOUT_SECONDS = 60.0


class Identity(msgspec.Struct, frozen=True, omit_defaults=True):
    """Who the visitor is. Only the site's server can set this."""

    profile: dict[str, Any] = {}
    variables: dict[str, Any] = {}
    user_token: str = ""


class Visitor(msgspec.Struct, frozen=True):
    identity: Identity = Identity()
    extra_context: str = ""
    language: str = ""
    timezone: str = ""
    # Its text is already in `extra_context`, as are the answers to the form before the chat.
    context_location: str = ""


class _Words(NamedTuple):
    role: Literal["user", "assistant"]
    text: str
    attachments: tuple[str, ...] = ()


class Said(_Words):
    # Of a visitor's message, the calls made in answer. Not a field, so that it unpacks as three.
    rounds: Sequence[Round] = ()


class Caller(NamedTuple):
    """Whom a tool is called for. Neither a model nor a browser can set any of it."""

    # The session's, which the site's server gave. Empty for an anonymous visitor.
    tag: str = ""
    client: str = ""
    conversation: str = ""


class AttachedFile(NamedTuple):
    """For a document, `data` is Markdown in UTF-8."""

    kind: InputMode
    name: str
    media_type: str
    data: bytes


class Passage(NamedTuple):
    title: str
    text: str
    url: str


class Query(NamedTuple):
    collections: Sequence[str]
    text: str
    limit: int
    # The question that this one follows up on.
    earlier: str = ""
    # Also passages that are less likely to answer than not, for a model to judge.
    lenient: bool = False
    # Collections of up to this many characters come whole, after the passages that were found.
    whole_up_to: int = 0


class Hit(NamedTuple):
    passage: Passage
    # For visitors: its page, its name on a button, and the part that answers.
    source: Source
    label: str
    quote: str
    # From 0 to 1: for the best hit, the chance that it is the right one.
    score: float
    # Whether it is more likely to answer than that there is no answer.
    answers: bool = True
    # The question that the passage answers, if it has one and that is not the visitor's own.
    question: str = ""
    # The id of its document, for the owner.
    document: str = ""


class VendorSession(NamedTuple):
    """A conversation as the vendor keeps it."""

    id: str
    facts: dict[str, str]
    messages: list[Said]


async def _no_attachment(upload_id: str) -> AttachedFile | None:
    return None


async def _no_store() -> None:
    pass


async def _no_page(name: str, arguments: Any) -> Any:
    raise ToolFailure("No page is open.")


@dataclass(kw_only=True)
class Context:
    """What an adapter may use. `visitor` is replaced when the identity changes."""

    http: Http
    # Takes a collection's id, a question and the most passages wanted.
    search: Callable[[str, str, int], Awaitable[list[Passage]]]
    # The conversation before this turn, oldest first; see `Adapter.history_characters`.
    history: Callable[[], list[Said]] = list
    # None for a file that is gone.
    attachment: Callable[[str], Awaitable[AttachedFile | None]] = _no_attachment
    visitor: Visitor = field(default_factory=Visitor)
    # Where this turn was sent from, if the client allows that. Any visitor can make it up.
    page: Page | None = None
    # Whether yielding `PersonWanted` leads to one in this turn.
    can_hand_off: bool = False
    # This turn's calls of tools. On a retry, a fallback or "again" the earlier ones are in it.
    rounds: list[Round] = field(default_factory=list)
    # Returns once `rounds` and the adapter's state would survive a crash, or fails the turn.
    store: Callable[[], Awaitable[None]] = _no_store
    # Runs a function of the visitor's page, by name and arguments. Raises ToolFailure.
    ask_page: Callable[[str, Any], Awaitable[Any]] = _no_page
    caller: Caller = field(default_factory=Caller)
    public_url: str = ""
    retriever: Callable[[Query], Awaitable[list[Hit]]] | None = None

    async def retrieve(self, query: Query) -> list[Hit]:
        """Like `search`, with scores. Best first."""
        if self.retriever:
            return await self.retriever(query)
        found = await self.search(query.collections[0], query.text, query.limit)
        return [Hit(p, Source(p.title, p.url), p.title, p.text, 1) for p in found]


class NoState(msgspec.Struct):
    pass


S = TypeVar("S", bound=Settings)
M = TypeVar("M", bound=msgspec.Struct)


class Adapter(ABC, Generic[S, M]):
    """One conversation with one vendor. Change `state` freely: it is saved with the transcript."""

    label: ClassVar[str]
    settings_type: type[S]
    state_type: ClassVar[type[msgspec.Struct]] = NoState
    features: ClassVar[frozenset[Feature]] = frozenset()
    # How long `listen` goes on after the visitor's last tab has closed.
    linger_seconds: float = 30
    # How much text `context.history` must reach back for. None is all, which costs more each turn.
    history_characters: int | None = None

    def __init__(self, settings: S, state: M, context: Context) -> None:
        self.settings = settings
        self.state = state
        self.context = context

    @property
    def timeout(self) -> float:
        return float(getattr(self.settings, "timeout", DEFAULT_TIMEOUT_SECONDS))

    @abstractmethod
    def reply(self, input: Input) -> Outputs:
        """Answers one input. Only inputs that `features` admits arrive, and one at a time."""

    async def check(self) -> str:
        """Tries the settings, and says what worked or raises."""
        raise self._unsupported("test its connection")

    async def resume(self) -> Outputs:
        """Catches up when a visitor returns. Needs the `greeting` feature."""
        return
        yield

    @property
    def listening(self) -> bool:
        """Whether the vendor may speak unprompted now. `listen` is called again while true."""
        return False

    def listen(self) -> Outputs:
        raise self._unsupported("speak unprompted")

    async def signal(self, signal: Signal) -> None:
        raise self._unsupported(f"take a {type(signal).__name__} signal")

    async def download(self) -> str:
        """The vendor's transcript, for the `download` feature."""
        raise self._unsupported("give a transcript")

    async def forget(self) -> None:
        """Erases what the vendor keeps, going by `state`. It is called again until it works."""

    def drop_content(self) -> None:
        """Takes all that was said out of `state`: it was kept off the disk, and now goes there."""

    async def close(self) -> None:
        """Lets go of sockets and tasks, if there are any."""

    async def list_sessions(self) -> list[VendorSession]:
        """With the next two, the `sessions` feature: the vendor's records, shown in admin."""
        raise self._unsupported("list sessions")

    async def read_session(self, session_id: str) -> VendorSession:
        raise self._unsupported("read sessions")

    async def delete_session(self, session_id: str) -> None:
        raise self._unsupported("delete sessions")

    def _unsupported(self, what: str) -> VendorError:
        return VendorError("unavailable", f"{self.label} cannot {what}.", final=True)


AnyAdapter = Adapter[Any, Any]
