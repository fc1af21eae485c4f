"""How a conversation passes between the bot and the owner's staff. Each rule gives one step."""

import secrets
from collections.abc import Sequence
from typing import Literal, NamedTuple
from uuid import UUID

from django.utils import timezone
from msgspec.structs import replace

from chatweb.events.blocks import Block, Notice, NoticeCode, Text
from chatweb.events.client_frames import Page
from chatweb.events.messages import Author, Message, State

from . import happenings
from .commands import Staff
from .happenings import Happening
from .records import Agent, Handoff
from .refusals import Refused

Party = Literal["visitor", "staff", "bot"]


class Step(NamedTuple):
    """All of it is stored in one write, and shown after that."""

    handoff: Handoff
    messages: Sequence[Message] = ()
    happenings: Sequence[Happening] = ()
    # The case in which staff meant to take it.
    case: UUID | None = None

    def then(self, other: "Step") -> "Step":
        messages = [*self.messages, *other.messages]
        return Step(other.handoff, messages, [*self.happenings, *other.happenings], other.case)


def ask(handoff: Handoff, state: State, page: Page | None, by: Party, consented: bool) -> Step:
    if handoff.with_staff:
        return Step(handoff)
    opened = _open(handoff, state)
    waiting = replace(opened, consented=consented, waiting_since=opened.opened_at, page=page)
    return Step(waiting, (), [happenings.of("handoff.requested", by=by)])


def hear(handoff: Handoff, message: Message, page: Page | None, position: int) -> Step:
    """The visitor writes to staff, and so has read what came before."""
    since = handoff.waiting_since or message.time
    heard = replace(handoff, waiting_since=since, page=page or handoff.page, read_below=position)
    heard.opened_at = min(handoff.opened_at or message.time, message.time)
    return Step(heard, [message], [happenings.message_created(message)])


def act(handoff: Handoff, state: State, command: Staff, reviewed: bool) -> Step:
    holder = handoff.agent if handoff.with_staff else None
    if holder and command.by and holder.user != command.by:
        if command.act == "pass" and holder.user == command.agent.user:
            return Step(handoff)
        raise Refused("taken", f"{holder.name} has this chat.")
    if command.act == "release":
        step = release(handoff, "staff")
    elif command.act == "close":
        step = close(handoff, "staff")
    else:
        if not (handoff.with_staff or reviewed):
            raise Refused("not_asked")
        step = _take(handoff if handoff.with_staff else _open(handoff, state), command)
        if command.act == "say":
            step = step.then(_say(step.handoff, command))
    return step._replace(case=command.case)


def release(handoff: Handoff, by: Party) -> Step:
    if not handoff.with_staff:
        return Step(handoff)
    told = [_notice("personLeft", handoff.agent)] if by == "staff" or handoff.agent else []
    released = replace(handoff, status="bot", agent=None, waiting_since=None)
    return Step(released, told, [happenings.of("handoff.released", by=by)])


def close(handoff: Handoff, by: Party) -> Step:
    """Whoever has had a person is asked for a rating, until they have given one."""
    if handoff.status == "closed":
        return Step(handoff)
    closed = replace(handoff, status="closed", waiting_since=None)
    if handoff.agent and handoff.positive is None:
        closed = replace(closed, rating="asked")
    told = [_notice("personClosed", handoff.agent)] if handoff.with_staff else []
    return Step(closed, told, [happenings.of("conversation.closed", by=by)])


def rate(handoff: Handoff, positive: bool, comment: str) -> Step:
    rated = replace(handoff, rating="given", positive=positive, comment=comment)
    given = happenings.feedback_given(comment, True, rating="good" if positive else "bad")
    return Step(rated, (), [given])


def staff_message(id: str, agent: Agent, blocks: Sequence[Block], text: str) -> Message:
    said = [*blocks, *([Text(text, "markdown")] if text.strip() else [])]
    return Message(id, "agent", said, timezone.now(), author=Author(agent.name), staff=True)


def _open(handoff: Handoff, state: State) -> Handoff:
    if state.handover != "none":
        raise Refused("vendor_has_it")
    return replace(
        handoff,
        status="waiting",
        opened_at=timezone.now(),
        consented=False,
        agent=None,
        rating="none",
        composer=state.composer,
        max_input_chars=state.max_input_chars,
    )


def _take(handoff: Handoff, command: Staff) -> Step:
    agent, holder = command.agent, handoff.agent
    if holder and (holder.user == agent.user if agent.user else holder == agent):
        return Step(handoff)
    # A help desk decides by itself which of its authors speaks.
    same_desk = holder and not (holder.user or agent.user) and command.act == "say"
    if holder and not (command.force or same_desk or command.act == "pass"):
        raise Refused("taken", f"{holder.name} has this chat.")
    taken = replace(handoff, status="human", agent=agent)
    if command.act == "pass":
        # The colleague owes the visitor a word, and is reminded if none comes.
        taken.waiting_since = handoff.waiting_since or timezone.now()
    told = happenings.of("handoff.taken", agent=agent.name)
    return Step(taken, [_notice("personJoined", agent)], [told])


def _say(handoff: Handoff, command: Staff) -> Step:
    message = staff_message(command.id, command.agent, command.files, command.text)
    answered = replace(handoff, waiting_since=None)
    return Step(answered, [message], [happenings.message_created(message)])


def _notice(code: NoticeCode, agent: Agent | None) -> Message:
    notice = Notice(code, agent.name if agent else "")
    return Message(secrets.token_urlsafe(9), "system", [notice], timezone.now())
