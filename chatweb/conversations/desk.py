"""What staff do in a case. Each call blocks until it is stored, and raises Refused."""

import contextlib
import hashlib
import secrets
from collections.abc import Sequence

from asgiref.sync import async_to_sync

from chatweb.clients.models import Session
from chatweb.events.blocks import Attachment
from chatweb.events.client_frames import MAX_MESSAGE_CHARACTERS
from chatweb.events.transcript import utf16_length
from chatweb.files.reading import MAX_FILE_BYTES, read_file
from chatweb.files.types import FileProblem, ReadFile
from chatweb.vendors.base import AttachedFile

from .hub import Ring, current_hub
from .models import Case
from .rules import handoffs, markup
from .rules.commands import Act, Staff
from .rules.records import Agent
from .rules.refusals import Refused
from .storage import backroom, lines, sessions, uploads

# The visitor can no longer be reached in the conversation.
_GONE = ("unauthorized", "conversation_gone")


def act(
    case: Case, what: Act, agent: Agent, id: str = "", force: bool = False, by: str = ""
) -> None:
    """Anything but "say". A repeated `id` changes nothing."""
    name = message_id(case, what, id or secrets.token_hex())
    _submit(case, Staff(name, case.pk, what, agent, force=force, by=by))


def say(
    case: Case, agent: Agent, id: str, text: str, files: Sequence[str] = (), force: bool = False
) -> str:
    """Takes the chat, and speaks. Returns the message's id. A repeated `id` changes nothing."""
    name = message_id(case, "say", id)
    # In a live conversation its owner knows best: a commit may have been taken for failed.
    if case.live or not lines.holds(case, name):
        text, blocks = _content(case, text, files)
        _submit(case, Staff(name, case.pk, "say", agent, text, blocks, force))
    return name


def note(case: Case, agent: Agent, id: str, text: str, files: Sequence[str] = ()) -> str:
    """For staff alone: it never enters the conversation."""
    name = message_id(case, "note", id)
    text, blocks = _content(case, text, files)
    backroom.add_note(case.pk, handoffs.staff_message(name, agent, blocks, text))
    async_to_sync(_ring)(case)
    return name


def attach(case: Case, name: str, data: bytes) -> Attachment:
    """A file of any type, for a reply or a note. One that is a picture is shown as such."""
    if len(data) > MAX_FILE_BYTES:
        raise Refused("file_too_large", f"The file is over {MAX_FILE_BYTES // 2**20} MB.")
    if not data:
        raise Refused("file_broken", "The file is empty.")
    file = ReadFile("Document", "application/octet-stream", data)
    with contextlib.suppress(FileProblem):
        file = read_file(data, name, ["Image"], 0)
    # Browsers escape a quotation mark in this way.
    name = "".join(filter(str.isprintable, name.replace("%22", '"')))[-200:] or "file"
    return uploads.add_from_staff(case, name, file)


def file(case: Case, upload_id: str) -> AttachedFile | None:
    """Of a visitor's document only the text is kept, as Markdown."""
    return uploads.read_among(case.uploads.all(), upload_id)


def message_id(case: Case, kind: str, id: str) -> str:
    """A digest, since the caller's id could hold text, or be that of a visitor's message."""
    return hashlib.sha256(f"{case.pk} {kind} {id}".encode()).hexdigest()[:24]


def _content(case: Case, text: str, files: Sequence[str]) -> tuple[str, list[Attachment]]:
    text = markup.text(text)
    if not (text.strip() or files):
        raise Refused("empty")
    if utf16_length(text) > MAX_MESSAGE_CHARACTERS:
        raise Refused("too_long", limit=MAX_MESSAGE_CHARACTERS)
    if len(files) > uploads.MAX_PER_MESSAGE:
        raise Refused("file_count", f"A message has at most {uploads.MAX_PER_MESSAGE} files.")
    blocks = []
    for upload_id in files:
        if (found := uploads.read_among(case.uploads.filter(from_staff=True), upload_id)) is None:
            raise Refused("file_gone")
        blocks.append(Attachment(upload_id, found.kind, found.name, download=True))
    return text, blocks


def _submit(case: Case, command: Staff) -> None:
    try:
        if case.live and case.session_id:
            async_to_sync(_to_owner)(sessions.active(case.session_id), case, command)
            return
    except Refused as refusal:
        if refusal.code not in _GONE:
            raise
        if command.act not in ("release", "close") and _may_return(case):
            raise Refused("unreachable") from None
    backroom.act(command)
    async_to_sync(_ring)(case)


def _may_return(case: Case) -> bool:
    """It is only a setting of the client's that keeps the visitor out."""
    live = Case.objects.filter(pk=case.pk, live=True)
    return live.filter(session__in=Session.objects.active()).exists()


async def _to_owner(session: Session, case: Case, command: Staff) -> None:
    hub = await current_hub()
    await hub.submit(await hub.seat(session, str(case.conversation)), command)


async def _ring(case: Case) -> None:
    (await current_hub()).bell.ring(Ring(case.conversation, case.client_id))
