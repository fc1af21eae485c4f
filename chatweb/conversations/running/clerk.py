"""Gathers what each write owes to staff's copy and to the owner's systems."""

from collections.abc import Sequence
from uuid import UUID

from chatweb.clients.models import Session
from chatweb.conversations.rules.handoffs import Step
from chatweb.conversations.rules.happenings import Happening
from chatweb.conversations.rules.ledger import Ledger
from chatweb.conversations.rules.records import Handoff
from chatweb.conversations.rules.tail import Tail
from chatweb.conversations.storage.filing import Filing

from .bell import Bell, Ring


class Clerk:
    def __init__(
        self, conversation: UUID, session: Session, handoff: Handoff | None, bell: Bell
    ) -> None:
        # The owner replaces this whenever it has read a newer one.
        self.session = session
        self._conversation = conversation
        self._stored = handoff
        self._bell = bell
        self._noted: list[Happening] = []

    def note(self, happening: Happening) -> None:
        """It is announced with the next write."""
        self._noted.append(happening)

    def filing(
        self, ledger: Ledger, tail: Tail, told: Sequence[Happening] = (), step: Step | None = None
    ) -> Filing:
        unshown = [message for message in ledger.accepted if message.id not in tail.positions]
        return Filing(
            session=self.session,
            length=tail.length,
            unshown=unshown,
            spoken=bool(ledger.counted or unshown or ledger.handoff),
            renewed=ledger.renewed,
            language=ledger.language,
            timezone=ledger.timezone,
            page=ledger.page,
            introduction=ledger.introduction or [],
            happenings=[*self._noted, *told, *(step.happenings if step else ())],
            handoff=ledger.handoff,
            stepped=ledger.handoff != self._stored or bool(step and step.messages),
            engaged=ledger.with_staff or bool(self._stored and self._stored.with_staff),
            meant_for=step.case if step else None,
        )

    def filed(self, filing: Filing) -> None:
        told = set(map(id, filing.happenings))
        self._noted = [happening for happening in self._noted if id(happening) not in told]
        self._stored = filing.handoff
        if filing.filed:
            self._bell.ring(Ring(self._conversation, self.session.client_id))

    def cleared(self) -> None:
        if self._stored or self.session.client.history == "review":
            self._bell.ring(Ring(self._conversation, self.session.client_id))
        self._stored, self._noted = None, []
