"""Checks a request, and stores it before anyone is told."""

from collections.abc import Sequence
from dataclasses import dataclass

from django.utils import timezone
from msgspec.structs import replace

from chatweb import database
from chatweb.clients.models import Session
from chatweb.clients.models.meter import Quota
from chatweb.conversations.rules import (
    answers,
    endings,
    fallback,
    happenings,
    limits,
    markup,
    offers,
)
from chatweb.conversations.rules.commands import Post
from chatweb.conversations.rules.happenings import Happening
from chatweb.conversations.rules.history import files_of, text_of
from chatweb.conversations.rules.ledger import Ledger
from chatweb.conversations.rules.records import Backstage, Entry, Pending
from chatweb.conversations.rules.refusals import Refused
from chatweb.conversations.rules.tail import Tail
from chatweb.conversations.storage import allowances, directory, posts, uploads
from chatweb.events import client_frames as frames
from chatweb.events import inputs
from chatweb.events.blocks import Block, Confirmation, Form, Text
from chatweb.events.messages import Control, Message, State, Thumb
from chatweb.events.server_frames import MessageAdd, MessageThumb

from .allowances import may_spend, spend
from .counting import Counting
from .journal import Journal
from .reception import Reception


@dataclass
class Intake:
    """For one request."""

    journal: Journal
    ledger: Ledger
    tail: Tail
    session: Session
    counting: Counting
    address: str
    reception: Reception

    async def accept(self, request: frames.Request) -> inputs.Signal | None:
        """Queues a turn, or returns a signal for the vendor."""
        if await self.reception.accept(request):
            return None
        state = self.tail.state
        match request:
            case frames.Send():
                await self._send(request)
            case frames.Action():
                return await self._press(request)
            case frames.Submit():
                await (self._submit if request.form else self._introduce)(request)
            case frames.Retry():
                await self._retry(request.turn)
            case frames.Again():
                await self._ask_again()
            case frames.LeaveAgent():
                self._require("leave")
                if state.handover != "none":
                    await self._queue_unspoken(Pending(request.id, inputs.Leave()))
            case frames.EndChat():
                self._require("end")
                if state.composer != "ended":
                    await self._queue_unspoken(Pending(request.id, inputs.End()))
            case frames.Feedback():
                return await self._thumb(request)
            case frames.Rate():
                self._require("rating")
                if not state.rated:
                    await spend(limits.signal_allowance(self.session))
                    self.journal.set_state(rated=True)
                    self.counting.rated(request.positive)
                    comment, rating = (
                        markup.text(request.comment),
                        ("bad", "good")[request.positive],
                    )
                    self.journal.note(happenings.feedback_given(comment, rating=rating))
                    return inputs.Rated(request.positive, comment)
        return None

    async def post(self, post: Post) -> None:
        """Beside any running turn, and without one of its own: the vendor is not called."""
        session, conversation, load = self.session, self.journal.conversation, self._load
        text = Text(markup.text(post.text), "markdown")
        thumb: Thumb | None = "none" if session.client.allow_feedback else None
        message = Message(post.id, "bot", [text], timezone.now(), thumb=thumb, posted=True)

        def with_the_message() -> None:
            allowances.spend(limits.post_allowance(session))
            posts.record(session, conversation, post.id)
            limits.check_size(session.client, load, directory.load_besides(session, conversation))

        if self.tail.find(post.id):
            return
        self.ledger.hold_post(message)
        try:
            await self.journal.save(
                also=with_the_message, told=[happenings.message_created(message)]
            )
        finally:
            self.ledger.hold_post(None)
        for event in endings.showing(message):
            self.journal.emit(event)

    async def _send(self, send: frames.Send) -> None:
        """Nothing here may take effect before the save: a resting owner's try may be repeated."""
        client = self.session.client
        if self.tail.state.composer != "open":
            raise Refused("blocked")
        self._check_introduced()
        text = markup.text(send.text)
        if not text.strip() and not send.attachments:
            raise Refused("empty")
        limits.check_length(client, self.tail.state, text)
        wanted = {"think": send.think, "research": send.research}
        if any(on and name not in client.switches for name, on in wanted.items()):
            raise Refused("unsupported")
        blocks: list[Block] = []
        if send.attachments:
            blocks += await database.read(uploads.describe, self.session, send.attachments)
        if text.strip():
            blocks.append(Text(text, "plain"))
        utterance = inputs.Utterance(text, tuple(send.attachments), send.think, send.research)
        if send.page or not client.allow_page_context:
            self.ledger.note_page(send.page if client.allow_page_context else None)
        page = self.ledger.page
        pending = Pending(send.id, utterance, _visitor_message(send.id, blocks), page=page)
        await self._queue(pending, self._message_quotas, seen_from=send.page)
        if send.think or send.research or page:
            backstage = self.journal.backstage(send.id)
            backstage.think, backstage.research, backstage.page = send.think, send.research, page

    async def _press(self, action: frames.Action) -> inputs.LinkOpened | None:
        offer, block = await self._offer(action.button)
        if isinstance(block, Form):
            raise Refused("button_gone")
        asking = self.ledger.asking
        if isinstance(block, Confirmation) and not offers.awaits_approval(self.tail, asking):
            raise Refused("button_gone")
        if offer.link:
            # The link has opened in any case, so the visitor is told nothing.
            allowed = await may_spend(limits.prompt_allowance(self.session, self.address))
            return inputs.LinkOpened(offer.payload) if allowed else None
        if self.tail.state.composer == "ended" or (
            self.reception.hears and offers.is_question(block)
        ):
            raise Refused("blocked")
        self._check_introduced()
        press = inputs.Press(offer.label, offer.payload)
        message = _visitor_message(action.id, [Text(offer.label, "plain")])
        once = isinstance(block, Confirmation)
        pending = Pending(action.id, press, message, once=once, page=self.ledger.page)
        await self._queue(pending, self._message_quotas, action.button)
        self.journal.backstage(action.id).button = action.button
        return None

    async def _submit(self, submit: frames.Submit) -> None:
        _, form = await self._offer(submit.form)
        if not isinstance(form, Form):
            raise Refused("button_gone")
        if self.tail.state.composer != "open" or self.reception.hears:
            raise Refused("blocked")
        self._check_introduced()
        given = answers.check(form, submit.values)
        text = answers.as_text(form, given)
        limits.check_length(self.session.client, self.tail.state, text)
        message = _visitor_message(submit.id, [Text(text, "plain")])
        utterance = inputs.Utterance(text, answers=given)
        pending = Pending(submit.id, utterance, message, page=self.ledger.page)
        told = happenings.form_submitted(form.title, given, before_chat=False)
        await self._queue(pending, self._message_quotas, submit.form, also_told=[told])
        self.journal.backstage(submit.id).answers = given

    async def _introduce(self, submit: frames.Submit) -> None:
        """The answers start no turn. The bot gets them with the visitor's context."""
        if (form := self.session.client.form_before_chat) is None:
            raise Refused("unsupported")
        if self.ledger.introduction is not None:
            return
        given = answers.check(form, submit.values)
        limits.check_length(self.session.client, State(), answers.as_text(form, given))
        await spend(limits.prompt_allowance(self.session, self.address))
        self.ledger.note_introduction(answers.labelled(form, given))
        try:
            await self.journal.save(told=[happenings.form_submitted(form.title, given, True)])
        except Refused:
            self.ledger.note_introduction(None)
            raise
        self.journal.set_state(introduced=True)

    def _check_introduced(self) -> None:
        """A conversation that is under way when the owner adds the form goes on without."""
        begun = self.ledger.counted or self.ledger.handoff or self.ledger.introduction is not None
        if self.session.client.form and not begun:
            raise Refused("form_first")

    async def _offer(self, button: str) -> offers.Found:
        entry = offers.holder(self.tail, button)
        if entry is None and (recalled := await self.journal.recall(button)):
            _, entry = recalled
        return offers.find(entry, self.ledger.side.binding, button)

    async def _retry(self, turn: str) -> None:
        again, state = self.ledger.to_retry(turn), self.tail.state
        if again is None:
            raise Refused("nothing_to_retry")
        if isinstance(again.input, inputs.Utterance):
            if state.composer != "open":
                raise Refused("blocked")
            limits.check_length(self.session.client, state, again.input.text)
        await self._queue(again, self._message_quotas)

    async def _ask_again(self) -> None:
        client, state = self.session.client, self.tail.state
        if not client.allow_feedback:
            raise Refused("unsupported")
        waiting = any(pending.from_visitor for pending in self.ledger.pending)
        found = None if waiting else await self.journal.last_question()
        if found is None:
            raise Refused("nothing_to_retry", "There is no answered message to ask again.")
        position, entry = found
        if self.journal.would_write_down(position):
            raise Refused("button_gone", "That message was sent while no history was kept.")
        # A repeated "yes" would approve something else, and a person needs no second asking.
        approving = offers.awaits_approval(self.tail, self.ledger.asking)
        if approving or not fallback.is_plain(state):
            raise Refused("blocked")
        message, backstage = entry.message, entry.backstage or Backstage()
        asked: inputs.Input
        if backstage.button:
            offer, _ = await self._offer(backstage.button)
            asked = inputs.Press(offer.label, offer.payload)
        else:
            files = files_of(message)
            asked = inputs.Utterance(
                text_of(message), files, backstage.think, backstage.research, backstage.answers
            )
            limits.check_length(client, state, asked.text)
        again = Pending(message.id, asked, supersedes=True, page=backstage.page)
        await self._queue(again, self._message_quotas)

    async def _queue_unspoken(self, pending: Pending) -> None:
        """Leaving must work when the messages are used up."""
        await spend(limits.signal_allowance(self.session))
        await self._queue(pending, [])

    async def _queue(
        self,
        pending: Pending,
        quotas: list[Quota],
        button: str = "",
        seen_from: frames.Page | None = None,
        also_told: Sequence[Happening] = (),
    ) -> None:
        session, conversation, load = self.session, self.journal.conversation, self._load
        limits.check_room(session.client, pending.from_visitor, load)

        def with_the_message() -> None:
            if quotas:
                others = directory.load_besides(session, conversation)
                limits.check_room(session.client, pending.from_visitor, load, others)
            if isinstance(pending.input, inputs.Utterance) and pending.input.attachments:
                uploads.mark_sent(pending.input.attachments, conversation)

        message = pending.message
        if message and self.reception.hears:
            page = seen_from if seen_from and seen_from.url else None
            await self.reception.hear(message, page, quotas, with_the_message)
            return
        first = bool(message) and self.ledger.count_once()
        told = [happenings.of("conversation.started")] if first else []
        told += [happenings.message_created(message)] if message else []
        told += also_told
        self.ledger.enqueue(pending)
        try:
            await self.journal.save(quotas=quotas, also=with_the_message, told=told)
        except Refused:
            self.ledger.withdraw(pending)
            if first:
                self.ledger.take_count_back()
            raise
        if message:
            self.counting.add(messages=1)
            if first:
                self.counting.begun()
            self.ledger.return_to_bot()
            self.journal.close_questions(button)
            self.journal.emit(MessageAdd(message))

    async def _thumb(self, request: frames.Feedback) -> inputs.Thumbed | None:
        position = self.tail.positions.get(request.message_id)
        if position is not None:
            entry = self.tail.entry(position)
        elif recalled := await self.journal.recall(request.message_id):
            position, entry = recalled
        else:
            raise Refused("unsupported")
        message, backstage = entry.message, entry.backstage or Backstage()
        offered, thumb = self.session.client.allow_feedback, request.thumb
        takes_thumbs = backstage.reference or (offered and message.role == "bot")
        if message.id != request.message_id or not takes_thumbs:
            raise Refused("unsupported")
        previous, comment = message.thumb or "none", markup.text(request.comment).strip()
        if comment and (not offered or thumb == "none"):
            raise Refused("unsupported", "A comment needs a thumb, and a client that offers both.")
        if previous == thumb and comment in ("", backstage.comment):
            return None
        await spend(limits.signal_allowance(self.session))
        await self._store_thumb(position, message, thumb, replace(backstage, comment=comment))
        self.counting.thumbed(message, previous, thumb, bool(comment) - bool(backstage.comment))
        if thumb == "down" and self.session.client.hands_off:
            self.journal.offer_person(True)
        if backstage.reference and backstage.binding in ("", self.ledger.side.binding):
            return inputs.Thumbed(backstage.reference, thumb, previous, comment)
        return None

    async def _store_thumb(
        self, position: int, message: Message, thumb: Thumb, backstage: Backstage
    ) -> None:
        """Before it is shown, since a page from before the tail is read from storage."""
        held = self.journal.backstage(message.id) if self.tail.find(message.id) else Backstage()
        before, held.comment = held.comment, backstage.comment
        try:
            amended = {position: Entry(replace(message, thumb=thumb), backstage)}
            given = happenings.feedback_given(backstage.comment, messageId=message.id, thumb=thumb)
            await self.journal.save(sync=False, amended=amended, told=[given])
        except Refused:
            held.comment = before
            raise
        self.journal.emit(MessageThumb(message.id, thumb))

    @property
    def _load(self) -> limits.Load:
        extra = self.ledger.with_staff and not self.session.client.is_live_chat
        length = self.tail.length - extra * limits.ROOM_FOR_STAFF
        return limits.Load(length, len(self.ledger.pending))

    @property
    def _message_quotas(self) -> list[Quota]:
        quotas = limits.staff_quotas if self.ledger.with_staff else limits.message_quotas
        return quotas(self.session, self.address)

    def _require(self, control: Control) -> None:
        if control not in self.tail.state.controls:
            raise Refused("unsupported")


def _visitor_message(frame_id: str, blocks: list[Block]) -> Message:
    return Message(frame_id, "user", blocks, timezone.now(), turn=frame_id)
