"""What all conversations of a process share."""

from dataclasses import dataclass, field

from chatweb.conversations.cluster.relay import Relay
from chatweb.conversations.tasks import Tasks
from chatweb.vendors.http import Http

from .reports import Reports
from .throttle import Throttle


@dataclass
class Services:
    # This process's name in leases; with a relay, also the channel that reaches it.
    name: str
    http: Http
    tasks: Tasks
    reports: Reports
    relay: Relay | None
    throttle: Throttle = field(default_factory=Throttle)
    closing: bool = False
