import uuid
from datetime import timedelta
from typing import Any

from django.db import IntegrityError, models, transaction
from django.dispatch import Signal
from django.utils import timezone
from msgspec.structs import replace

from chatweb import crypto
from chatweb.clients import keys
from chatweb.vendors.base import Visitor

from .client import ChatClient

MIN_SECONDS, DEFAULT_SECONDS, MAX_SECONDS = 600, 3600, 2_592_000
RENEWAL = timedelta(days=3)

# With `sessions`, which have just been ended, and must not be taken for merely expired.
revoking = Signal()


class SessionManager(models.Manager["Session"]):
    def active(self) -> models.QuerySet["Session"]:
        return self.filter(expires_at__gt=timezone.now())

    def revoke(self, sessions: models.QuerySet["Session"]) -> int:
        """Call inside a transaction. One quick statement ends them; the purge then erases them."""
        count = sessions.update(expires_at=timezone.now())
        revoking.send(Session, sessions=sessions)
        return count

    def by_key(self, key: str) -> "Session | None":
        sessions = self.active().select_related("client__gateway")
        return sessions.filter(key_digest=keys.digest(key)).first()

    def open(
        self,
        client: ChatClient,
        *,
        tag: str = "",
        expires: int = DEFAULT_SECONDS,
        extra_context: str | None = None,
        context_location: str | None = None,
        anonymous: bool = False,
        trial: bool = False,
        **identity: Any,
    ) -> "Session":
        """The tag's active session, renewed and updated, or else a new one.

        `identity` takes `profile`, `variables` and `user_token`. What is not given stays.
        """

        @transaction.atomic
        def attempt() -> Session:
            now = timezone.now()
            session = None
            if tag:
                tagged = self.filter(client=client, tag=tag)
                tagged.filter(expires_at__lte=now).delete()
                session = tagged.select_for_update().first()
            session = session or Session.blank(client, tag, anonymous)
            session.trial = trial
            session.expires_at = max(session.expires_at, now + timedelta(seconds=expires))
            session.describe_visitor(extra_context, identity, context_location)
            session.save()
            return session

        try:
            return attempt()
        except IntegrityError:
            # A concurrent call made the tag's session first; now it will be found.
            return attempt()


class Session(models.Model):
    """A visitor's key to their conversations."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    # Deleting a client leaves its sessions to a job. Until then no key finds them.
    client = models.ForeignKey(
        ChatClient, models.DO_NOTHING, db_constraint=False, related_name="sessions"
    )
    tag = models.CharField(max_length=255, blank=True, db_index=True)
    anonymous = models.BooleanField(default=False)
    # The owner's own, in the admin's preview. It is not counted, and its turns are traced.
    trial = models.BooleanField(default=False, db_default=False, editable=False)
    key_digest = models.CharField(max_length=64, unique=True, editable=False)
    # Kept besides its hash, because a repeat call with the tag returns the same key.
    sealed_key = models.BinaryField()
    sealed_visitor = models.BinaryField(default=b"")
    identity_version = models.IntegerField(default=0, editable=False)
    created_at = models.DateTimeField(auto_now_add=True, db_index=True)
    expires_at = models.DateTimeField(db_index=True)

    objects = SessionManager()

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["client", "tag"], condition=~models.Q(tag=""), name="chatweb_session_tag"
            )
        ]

    def __str__(self) -> str:
        return self.tag or str(self.pk)

    @classmethod
    def blank(cls, client: ChatClient, tag: str, anonymous: bool) -> "Session":
        key = keys.generate("wky_")
        return cls(
            client=client,
            tag=tag,
            anonymous=anonymous,
            key_digest=keys.digest(key),
            sealed_key=crypto.seal(key),
            expires_at=timezone.now(),
        )

    @property
    def access_key(self) -> str:
        return str(crypto.unseal(self.sealed_key))

    @property
    def visitor(self) -> Visitor:
        return crypto.unseal(self.sealed_visitor, Visitor) if self.sealed_visitor else Visitor()

    def describe_visitor(
        self,
        extra_context: str | None,
        identity: dict[str, Any],
        context_location: str | None = None,
    ) -> None:
        before = self.visitor
        after = replace(before, identity=replace(before.identity, **identity))
        if extra_context is not None:
            after = replace(after, extra_context=extra_context)
        if context_location is not None:
            after = replace(after, context_location=context_location)
        self.identity_version += after.identity != before.identity
        self.sealed_visitor = b"" if after == Visitor() else crypto.seal(after)
