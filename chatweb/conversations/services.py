"""What all conversations of a process share."""

from dataclasses import dataclass

from chatweb.vendors.http import Http

from .relay import Relay
from .reports import Reports
from .tasks import Tasks


@dataclass
class Services:
    # This process's name in leases; with a relay, also the channel that reaches it.
    name: str
    http: Http
    tasks: Tasks
    reports: Reports
    relay: Relay | None
    closing: bool = False
