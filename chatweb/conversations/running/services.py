"""What all conversations of a process share."""

from dataclasses import dataclass

from chatweb.clients.models import Session
from chatweb.conversations.rules.refusals import Refused
from chatweb.conversations.tasks import Tasks
from chatweb.vendors.http import Http

from .bell import Bell
from .health import Health
from .reports import Reports
from .throttle import Throttle


@dataclass
class Services:
    # This process's name in leases; with a relay, also the channel that reaches it.
    name: str
    http: Http
    tasks: Tasks
    reports: Reports
    throttle: Throttle
    bell: Bell
    health: Health
    closing: bool = False

    def reports_for(self, session: Session) -> Reports:
        """A trial's counts go to reports that are never flushed."""
        return Reports() if session.trial else self.reports

    def check_open(self) -> None:
        if self.closing:
            raise Refused("restarting")
