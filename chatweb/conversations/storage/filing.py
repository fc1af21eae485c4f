"""Brings staff's copy up to date, in the transaction that writes the conversation."""

import contextlib
import copy
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from uuid import UUID, uuid4

from django.utils import timezone

from chatweb import crypto
from chatweb.clients.models import ChatClient, Session
from chatweb.conversations.models import Case, Conversation
from chatweb.conversations.rules.happenings import Happening
from chatweb.conversations.rules.history import files_of
from chatweb.conversations.rules.records import Entry, Handoff
from chatweb.conversations.rules.refusals import Refused
from chatweb.events.client_frames import Page
from chatweb.events.messages import Message

from . import cases, lines, posts, terms, uploads
from .shelves import Shelves

# From the last step of a handoff: the visitor's key must last until staff have answered.
KEY_KEPT = timedelta(days=14)
# Of what came before, when a copy begins.
COPIED_MESSAGES, COPIED_BYTES = 1000, 2 * 2**20
PAGE = 20


@dataclass(kw_only=True)
class Filing:
    session: Session
    # The number of messages, and after them those that are stored but not shown yet.
    length: int
    unshown: Sequence[Message] = ()
    # Someone other than a bot has said something.
    spoken: bool = True
    renewed: bool = False
    language: str = ""
    timezone: str = ""
    page: Page | None = None
    introduction: Sequence[tuple[str, str]] = ()
    happenings: Sequence[Happening] = ()
    handoff: Handoff | None = None
    # The handoff has changed since the last write.
    stepped: bool = False
    # Staff have the chat, or had it until this write.
    engaged: bool = False
    # Staff are acting, in this case.
    meant_for: UUID | None = None
    # The result: whether a case has changed.
    filed: bool = False

    @property
    def is_empty(self) -> bool:
        """There is nothing to file, unless messages have changed."""
        return not (self.unshown or self.happenings or self.stepped or self.meant_for)

    @property
    def readable(self) -> bool:
        reviewed = self.session.client.history == "review" and not self.session.trial
        return self.engaged or (self.spoken and reviewed)


def file(shelves: Shelves, filing: Filing, changed: Mapping[int, bytes]) -> None:
    """`changed` are the sealed entries that have just been put on `shelves`."""
    case, session, told = None, filing.session, filing.happenings
    if filing.engaged and filing.stepped:
        # Before the case, which every transaction locks after the session.
        _keep_reachable(shelves.conversation, filing)
    has_news = filing.readable and (changed or filing.unshown or told)
    if has_news or filing.stepped or filing.meant_for:
        _refresh_client(filing)
        case = _case(shelves.conversation, filing)
    if case:
        _update(case, shelves, filing, changed)
        filing.filed = True
    # A trial stays between the owner and the bot, unless they ask for a person.
    if told and (case or not session.trial):
        subject = cases.subject(case) if case else cases.unread(session, shelves.conversation)
        cases.announce(subject, told, readable=bool(case) and filing.readable)


def _refresh_client(filing: Filing) -> None:
    """A running turn may not know yet that review has ended."""
    rows = ChatClient.objects.filter(pk=filing.session.client_id)
    now = rows.values_list("history", "review_since", "retention_days").first()
    filing.session = copy.copy(filing.session)
    filing.session.client = client = copy.copy(filing.session.client)
    client.history, client.review_since, client.retention_days = now or ("private", None, None)


def _case(conversation: UUID, filing: Filing) -> Case | None:
    case = Case.objects.select_for_update().filter(conversation=conversation, live=True).first()
    if filing.meant_for and not (case and case.pk == filing.meant_for):
        raise Refused("conversation_gone")
    if case is None and filing.readable:
        taken = filing.renewed or Case.objects.filter(pk=conversation).exists()
        case = Case(id=uuid4() if taken else conversation, conversation=conversation)
        case.session, case.tag = filing.session, filing.session.tag
    if case is None or case.revoked:
        return None
    case.client = filing.session.client
    return case


def _update(case: Case, shelves: Shelves, filing: Filing, changed: Mapping[int, bytes]) -> None:
    handoff, new = filing.handoff, case._state.adding
    consenting = bool(handoff and handoff.with_staff and handoff.consented and not case.with_staff)
    case.revision += 1
    if new:
        case.save(force_insert=True)
    elif case.reviewed_since not in (None, case.client.review_since):
        cases.keep_only_shared(case)
    if filing.readable:
        whole = new or consenting
        _copy(case, filing, _unshared(case, shelves, filing.length) if whole else changed, whole)
        _describe(case, filing)
    replied = any(message.staff for message in filing.unshown)
    # Otherwise the status would tell staff that the visitor has written on.
    cases.save(case, handoff, filing.readable or bool(filing.meant_for), replied)


def _unshared(case: Case, shelves: Shelves, length: int) -> dict[int, bytes]:
    """The newest entries that staff do not have for good yet, as many as one write may take."""
    known = set(case.lines.filter(shared=True, note=False).values_list("position", flat=True))
    found: dict[int, bytes] = {}
    size = 0
    for end in range(length, max(length - COPIED_MESSAGES, 0), -PAGE):
        if not known.issuperset(page := range(max(end - PAGE, 0), end)):
            found |= (entries := shelves.read(page.start, page.stop))
            size += sum(map(len, entries.values()))
        if size > COPIED_BYTES:
            break
    return dict(sorted(found.items()))


def _copy(case: Case, filing: Filing, sealed: Mapping[int, bytes], whole: bool) -> None:
    drafts = list(_drafts(filing, sealed))
    created = {h.facts["messageId"] for h in filing.happenings if h.kind == "message.created"}
    fresh = [d for d in drafts if whole or d.message.id in created or d.message.posted]
    lines.write(case, drafts)
    terms.index(case, (d.message for d in fresh if d.message.status != "streaming"))
    case.length = filing.length + len(filing.unshown)
    case.shared = case.shared or filing.engaged
    if not all(draft.shared for draft in drafts) or not case.shared:
        case.reviewed_since = case.client.review_since
    asked = any(h.facts.get("by") == "visitor" for h in filing.happenings if "requested" in h.kind)
    if fresh or filing.unshown or (filing.engaged and not case.with_staff):
        cases.note_activity(case, asked or any(m.role == "user" for m in filing.unshown))
    details = case.details
    early = any(d.message.role == "user" and d.position < lines.OPENING_LINES for d in fresh)
    if early or (fresh and not details.title):
        details.title = lines.first_words(case)
        case.details = details
    if files := [file for draft in fresh for file in files_of(draft.message)]:
        uploads.share(files, case)


def _drafts(filing: Filing, sealed: Mapping[int, bytes]) -> Iterator[lines.Draft]:
    found = [(at, crypto.unseal(data, Entry), data) for at, data in sealed.items()]
    found += [
        (at, e, crypto.seal(e)) for at, e in enumerate(map(Entry, filing.unshown), filing.length)
    ]
    handoff, reviewed_from = filing.handoff, _reviewed_from(filing)
    for position, entry, data in found:
        message, shared = entry.message, False
        if filing.engaged and handoff and handoff.opened_at:
            shared = handoff.consented or message.time >= handoff.opened_at
        if shared or (reviewed_from and message.time >= reviewed_from):
            missed = 0 if filing.session.trial else lines.missed(entry)
            yield lines.Draft(position, message, bytes(data), shared, missed=missed)


def _reviewed_from(filing: Filing) -> datetime | None:
    """What retention has erased must not come back when the visitor writes again."""
    client = filing.session.client
    if client.review_since and client.retention_days:
        return max(client.review_since, timezone.now() - timedelta(client.retention_days))
    return client.review_since


def _describe(case: Case, filing: Filing) -> None:
    details, handoff = case.details, filing.handoff
    details.language, details.timezone = filing.language, filing.timezone
    details.page = (filing.engaged and handoff and handoff.page) or filing.page or details.page
    details.answers = list(filing.introduction)
    details.profile = filing.session.visitor.identity.profile
    case.details = details


def _keep_reachable(conversation: UUID, filing: Filing) -> None:
    now, session = timezone.now(), filing.session
    running = Session.objects.filter(pk=session.pk, expires_at__range=(now, now + KEY_KEPT))
    running.filter(trial=False).update(expires_at=now + KEY_KEPT)
    Conversation.objects.filter(pk=conversation).update(spoken=True, used_at=now)
    for reply in (message for message in filing.unshown if message.staff):
        # An unopened chat learns of it as of a message from the site's server.
        with contextlib.suppress(Refused):
            posts.record(session, conversation, reply.id)
