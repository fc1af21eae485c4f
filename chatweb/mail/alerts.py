"""Tells staff that a visitor is waiting, until one of them replies. It quotes nothing."""

from datetime import datetime, timedelta
from typing import Any
from uuid import UUID

import msgspec
from django.db import transaction
from django.urls import NoReverseMatch, reverse
from django.utils import timezone
from django.utils.timesince import timesince
from django.utils.translation import override

from chatweb.clients import links
from chatweb.clients.models import ChatClient, meter
from chatweb.conf import conf
from chatweb.conversations import access
from chatweb.conversations.models import Case
from chatweb.jobs.queue import GiveUp, job

from . import sending

# After the first alert, each from the one before. They wait for the office to open.
REMINDERS = [timedelta(minutes=30), timedelta(hours=4), *[timedelta(days=1)] * 3]
ALERTS_PER_HOUR = 30


class Wait(msgspec.Struct):
    case: UUID
    since: datetime
    # How many alerts have gone before.
    round: int = 0


class Alert(msgspec.Struct):
    wait: Wait
    to: str


def began_waiting(case: Case, **_: Any) -> None:
    if conf.SEND_MAIL and case.waiting_since:
        check.enqueue(Wait(case.pk, case.waiting_since), delay=case.client.wait_seconds)


@job("mail.check_wait", "See whether a visitor has had a reply")
@transaction.atomic
def check(wait: Wait) -> None:
    if (case := _still_waiting(wait)) is None:
        return
    client, now = case.client, timezone.now()
    try:
        with transaction.atomic():
            meter.charge([meter.Quota(f"{client.pk} alerts", ALERTS_PER_HOUR)])
    except meter.OverQuota:
        pass  # those that were sent say how many are waiting
    else:
        for address in _recipients(case, wait.round):
            alert.enqueue(Alert(wait, address))
    if wait.round < len(REMINDERS):
        due = reminder_time(client, now, REMINDERS[wait.round])
        check.enqueue(Wait(wait.case, wait.since, wait.round + 1), (due - now).total_seconds())


@job("mail.alert", "Tell staff by e-mail that a visitor is waiting")
def alert(order: Alert) -> None:
    if (case := _still_waiting(order.wait)) is None:
        return
    client = case.client
    with override("en"):
        waited = timesince(order.wait.since).replace("\xa0", " ")
    waited = "under a minute" if waited.startswith("0") else waited
    queue = client.cases.filter(status="waiting").count()
    lines = [
        f"A visitor of {sending.one_line(client.name)} has had no reply for {waited}.",
        *[f"{case.agent_name} has the chat."] * bool(case.agent_name),
        *[f"{queue} chats are waiting for a person."] * (queue > 1),
        _link(case),
    ]
    subject, name = f"A visitor is waiting: {client.name}", str(msgspec.to_builtins(order.wait))
    try:
        sending.send(client, order.to, subject, "\n\n".join(filter(None, lines)), name)
    except sending.Undeliverable:
        raise GiveUp(f"The mail server refuses the staff address {order.to}.") from None


def reminder_time(client: ChatClient, now: datetime, pause: timedelta) -> datetime:
    """After the pause or as the office opens, and never while it is closed."""
    for moment in (now, now + pause):
        away = client.away(moment)
        if away and away.end and away.start == moment:
            return away.end
    return now + pause


def _still_waiting(wait: Wait) -> Case | None:
    cases = Case.objects.readable().select_related("client")
    return cases.filter(pk=wait.case, waiting_since=wait.since).first()


def _recipients(case: Case, round: int) -> list[str]:
    """At first only whoever has the chat, if they can be reached."""
    agents = {
        user.pk: address
        for user in access.agents_of(case.client)
        if (address := getattr(user, user.get_email_field_name(), ""))
    }
    if not round and case.agent_id in agents:
        return [agents[case.agent_id]]
    return list({a.lower(): a for a in (*agents.values(), *case.client.alert_addresses)}.values())


def _link(case: Case) -> str:
    try:
        return links.absolute(f"{reverse('admin:chatweb_inbox')}?case={case.pk}")
    except NoReverseMatch:
        return ""  # a project without Django's admin
