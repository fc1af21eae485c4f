"""Turns an adapter's outputs into events: sanitised, bounded, and with deltas joined."""

import asyncio
import os
import secrets
from collections.abc import Callable

import msgspec
from django.utils import timezone
from msgspec.structs import replace

from chatweb.clients.models import ChatClient, Gateway
from chatweb.conversations.rules import happenings, markup, offers
from chatweb.conversations.rules.ledger import Ledger
from chatweb.conversations.rules.records import Pending
from chatweb.conversations.rules.sanitising import Sanitiser
from chatweb.events import outputs
from chatweb.events import server_frames as frames
from chatweb.events.blocks import Block, Reasoning, Text, TextFormat, ToolCall
from chatweb.events.messages import Author, Message, TurnStatus
from chatweb.events.transcript import utf16_length
from chatweb.vendors.errors import VendorError

from .counting import Counting
from .journal import Journal

JOIN_SECONDS = 0.05
# Timers may fire this much early.
SLACK_SECONDS = 0.002
# About 100,000 tokens. Even if JSON escapes every character, a message still fits one frame.
MAX_REPLY_BYTES = 400_000
# What a message or block counts for besides its content, which also bounds their number.
OVERHEAD_BYTES = 200


class ReplyWriter:
    """Never awaits, so the outputs of one vendor answer cannot interleave with another's."""

    def __init__(
        self,
        journal: Journal,
        ledger: Ledger,
        client: Callable[[], ChatClient],
        counting: Counting,
        gateway: Gateway,
        pending: Pending | None,
    ) -> None:
        self.budget = MAX_REPLY_BYTES
        self.wrote = self.unanswered = self.wants_person = False
        # Something other than the steps of tools.
        self.said = False
        # The steps shown of calls whose outcome is not known.
        self.open_steps = 0
        self.troubles: list[str] = []
        self._journal = journal
        self._ledger = ledger
        self._client = client
        self._counting = counting
        self._gateway = gateway
        self._turn = pending.turn if pending else ""
        self._supersedes = bool(pending and pending.supersedes)
        self._next = outputs.NewMessage()
        self._message: Message | None = None
        self._text_index: int | None = None
        self._reasoning_index: int | None = None
        self._held: dict[int, list[str]] = {}
        self._rewrite: outputs.Rewrite | None = None
        self._raw_html = ""
        self._window: asyncio.Handle | None = None
        self._quiet_until = 0.0
        # Asking for it takes a system call.
        self._loop = asyncio.get_running_loop()

    def write(self, output: outputs.Output) -> None:
        match output:
            case outputs.Delta(format="html"):
                # Half a tag cannot be sanitised by itself.
                self._raw_html += output.text
                self._hold_rewrite(outputs.Rewrite(self._raw_html, "html"))
            case outputs.Delta():
                self._stream_text(markup.text(output.text), output.format)
            case outputs.Thought():
                self._stream_reasoning(markup.text(output.text))
            case outputs.ThoughtSoFar():
                self._text_was_reasoning()
            case outputs.Rewrite():
                self._hold_rewrite(output)
            case outputs.NewMessage():
                self.end_message()
                self._next = output
            case outputs.EndMessage():
                self.end_message()
            case outputs.Status():
                changes = msgspec.to_builtins(output)
                if "privacy_url" in changes:
                    changes["privacy_url"] = markup.media(changes["privacy_url"])
                self._journal.set_state(**changes)
                if output.handover in ("queued", "assigned"):
                    self._counting.handed_over()
            case outputs.Unanswered():
                self.unanswered = True
                self._counting.found_nothing()
                if self._message:
                    self._journal.backstage(self._message.id).unanswered = True
            case outputs.PersonWanted():
                self.wants_person = True
                if not self.said:
                    # Unanswered, the request would be part of the model's next prompt too.
                    words = self._client().words(self._ledger.language)
                    self._add_whole(Text(words["staffCanHelp"], "plain"))
            case outputs.Trouble():
                self.troubles = [*dict.fromkeys([*self.troubles, output.cause[:600]])][:5]
            case outputs.Usage():
                self._counting.spent(self._gateway, output)
            case outputs.DocumentsUsed():
                self._counting.used(output.ids)
            case _:
                self._add_whole(output)

    def end_message(self, status: TurnStatus = "ok") -> None:
        self._end_text()
        if self._window:
            self._window.cancel()
        if self._message:
            self._journal.emit(frames.MessageEnd(self._message.id, status))
            self._journal.note(happenings.message_created(self._message))
            if not self._turn:
                self._journal.save_within(0)
        self._message = self._reasoning_index = self._window = None
        self._next = outputs.NewMessage()

    def _stream_text(self, text: str, format: TextFormat) -> None:
        if not text:
            return
        self._spend(len(text.encode()))
        if self._rewrite:
            # Or it would be applied after this text, and wipe it.
            self._flush()
        first = self._text_index is None
        if self._text_index is None:
            self._text_index = self._add(Text("", format))
        self._held.setdefault(self._text_index, []).append(text)
        self._flush_or_wait(first)

    def _stream_reasoning(self, text: str) -> None:
        if not text or (self._reasoning_index is None and text.isspace()):
            return
        self._spend(len(text.encode()))
        if self._reasoning_index is None:
            self._reasoning_index = self._add(Reasoning(""))
        self._held.setdefault(self._reasoning_index, []).append(text)
        self._flush_or_wait(False)

    def _text_was_reasoning(self) -> None:
        index = self._text_index
        self._end_text()
        if self._message and index is not None:
            block = self._message.blocks[index]
            assert isinstance(block, Text)
            self._journal.emit(frames.MessageBlock(self._message.id, index, Reasoning(block.text)))

    def _hold_rewrite(self, rewrite: outputs.Rewrite) -> None:
        self._spend(0)
        if len(rewrite.text) > MAX_REPLY_BYTES:
            raise _too_long()
        self._rewrite = rewrite
        self._flush_or_wait(self._text_index is None)

    def next_read(self) -> float:
        """Sends what is due, and says when more can be sent."""
        if self._window and self._loop.time() >= self._quiet_until - SLACK_SECONDS:
            self._close_window()
        return self._quiet_until

    def _flush_or_wait(self, first: bool) -> None:
        """The first token goes out at once. Later ones wait for the window to close, or if it is
        closed, for the others that arrived with them."""
        if first:
            self._close_window()
        elif self._window is None:
            self._window = self._loop.call_at(self._quiet_until, self._close_window)

    def _close_window(self) -> None:
        if self._window:
            self._window.cancel()
            self._window = None
        self._flush()
        # On a grid, so that one wake-up of the process serves all streams.
        closes = self._loop.time() + JOIN_SECONDS + SLACK_SECONDS
        self._quiet_until = closes - closes % JOIN_SECONDS

    def _flush(self) -> None:
        held, self._held = self._held, {}
        for index, parts in held.items():
            assert self._message is not None
            kind = (
                frames.MessageReasoning if index == self._reasoning_index else frames.MessageDelta
            )
            self._journal.emit(kind(self._message.id, index, "".join(parts)))
        if rewrite := self._rewrite:
            self._rewrite = None
            self._apply_rewrite(rewrite)

    def _apply_rewrite(self, rewrite: outputs.Rewrite) -> None:
        text = (markup.html if rewrite.format == "html" else markup.text)(rewrite.text)
        empty = Text("", rewrite.format, generated=rewrite.generated)
        if not self._journal.open or (self._text_index is None and not text.strip()):
            return
        if self._text_index is None:
            self._text_index = self._add(empty)
        message, index = self._open_message(), self._text_index
        block = message.blocks[index]
        assert isinstance(block, Text)
        # This may run on a timer, where nobody could catch an error: the next output raises it.
        self.budget -= len(text.encode()) - len(block.text.encode())
        if self.budget < 0:
            return
        kept = os.path.commonprefix([block.text, text])  # noqa: RUF071
        if block.format != rewrite.format:
            self._journal.emit(frames.MessageBlock(message.id, index, replace(empty, text=text)))
        elif kept != block.text:
            keep = utf16_length(kept)
            self._journal.emit(frames.MessageRewrite(message.id, index, keep, text[len(kept) :]))
        elif kept != text:
            self._journal.emit(frames.MessageDelta(message.id, index, text[len(kept) :]))

    def _end_text(self) -> None:
        self._flush()
        self._text_index, self._raw_html = None, ""

    def _add_whole(self, unsafe: Block) -> None:
        self._end_text()
        journal = self._journal
        index = len(self._message.blocks) if self._message else 0
        sanitiser = Sanitiser(index, self._ledger.side.binding, self._client().debug)
        block = sanitiser.block(unsafe)
        if block is None:
            return
        self._spend(OVERHEAD_BYTES + len(msgspec.json.encode([block, sanitiser.offers])))
        message = self._open_message()
        if sanitiser.offers:
            journal.backstage(message.id).offers.update(sanitiser.offers)
            if offers.is_question(block):
                self._ledger.ask(message.id)
        if isinstance(block, Text):
            # One-shot vendors get the shape of streaming ones: text always travels as deltas.
            self._add(replace(block, text=""))
            journal.emit(frames.MessageDelta(message.id, index, block.text))
        else:
            self._add(block)

    def _add(self, block: Block) -> int:
        self._flush()
        self.open_steps += isinstance(block, ToolCall) and block.outcome == "called"
        self.said = self.said or not isinstance(block, ToolCall)
        message = self._open_message()
        index = len(message.blocks)
        self._journal.emit(frames.MessageBlock(message.id, index, block))
        return index

    def _open_message(self) -> Message:
        if self._message is None:
            start, author = self._next, self._next.author
            self.budget -= OVERHEAD_BYTES
            self.wrote = True
            thumbed = start.reference or (start.role == "bot" and self._client().allow_feedback)
            self._message = Message(
                secrets.token_urlsafe(9),
                start.role,
                [],
                timezone.now(),
                status="streaming",
                turn=self._turn,
                author=author and Author(author.name[:200], markup.media(author.avatar)),
                thumb="none" if thumbed else None,
                supersedes=self._supersedes,
            )
            self._supersedes = False
            if start.reference:
                backstage = self._journal.backstage(self._message.id)
                backstage.reference = start.reference[:200]
                backstage.binding = self._ledger.side.binding
            self._journal.emit(frames.MessageStart(self._message))
            # Soon rather than now: a short reply is then stored once, at its end.
            self._journal.save_within(0.25)
        return self._message

    def _spend(self, size: int) -> None:
        self.budget -= size
        if self.budget < 0:
            raise _too_long()


def _too_long() -> VendorError:
    return VendorError("too_long", f"The reply is over {MAX_REPLY_BYTES} bytes and was cut off.")
