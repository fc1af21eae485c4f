"""What an owner needs of the place in which it works."""

from typing import Protocol

from chatweb.conversations.rules.refusals import Refused
from chatweb.conversations.storage.checkpoints import Checkpoint
from chatweb.events.server_frames import Event
from chatweb.events.transcript import Cursor


class Host(Protocol):
    @property
    def watched(self) -> bool:
        """Whether a socket of this process is on the conversation."""

    def publish(self, event: Event) -> int | None:
        """Applies the next event and passes it on. Returns the changed message's position."""

    def start_over(self, checkpoint: Checkpoint) -> None:
        """Takes on a new epoch, which no event would announce."""

    def shut_out(self, reason: Refused) -> None:
        """Closes this process's sockets on the conversation, and has the owner give up."""

    def settle_soon(self) -> None:
        """Calls the owner's `settle` once the lock is free."""

    def vacate(self, stored_at: Cursor | None, rests: bool = False) -> None:
        """The owner has no lease, after a last write at that cursor or without one.

        One that `rests` can be resumed.
        """
