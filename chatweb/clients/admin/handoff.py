"""The client form's section on handoff, and what the owner should know about their choices."""

import functools
import zoneinfo
from collections.abc import Iterator
from typing import Any

from django import forms
from django.conf import settings
from django.contrib.auth import get_user_model
from django.core.validators import validate_email
from django.db.models import Q, QuerySet

from chatweb.clients import office_hours
from chatweb.clients.models import ChatClient, Gateway
from chatweb.conf import conf

from .widgets import LinesField

FIELDS = ["allow_handoff", "agents", "wait_seconds", "alert_addresses", "office_hours", "time_zone"]
MAX_ALERTED = 20
_ASSIGN = "chatweb_clients.change_chatclient"
_ANSWER = "chatweb_conversations.answer_case"


@functools.cache
def _time_zones() -> list[tuple[str, str]]:
    names = zoneinfo.available_timezones() - {"localtime", "Factory", "UTC"}
    return [(name, name.replace("_", " ")) for name in ["UTC", *sorted(names)]]


class AgentsField(forms.ModelMultipleChoiceField[Any]):
    def label_from_instance(self, obj: Any) -> str:
        return str(obj) if _may_answer(obj) else f"{obj} (may not answer yet)"


class HandoffForm(forms.ModelForm[ChatClient]):
    agents = AgentsField(
        None,
        widget=forms.CheckboxSelectMultiple,
        help_text="Who answers this client's chats. They must be in the group “Chat agents”.",
        required=False,
    )
    alert_addresses = LinesField(
        label="Also alert",
        help_text="E-mail addresses, one per line, that are told besides the agents.",
        required=False,
    )
    office_hours = LinesField(
        widget=forms.Textarea({"rows": 4, "class": "chatweb-code"}),
        help_text="One rule per line, such as <code>Mon-Fri 9:00-12:00, 13:00-17:00</code>, "
        "<code>Sat 22:00-6:00</code>, <code>12-24 to 12-26 closed</code> or "
        "<code>2027-05-17 10:00-14:00</code>. Empty means always open.",
        required=False,
    )
    time_zone = forms.ChoiceField(initial="UTC", help_text="That of the office hours.")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        fields: dict[str, Any] = self.fields
        fields["agents"].queryset = _staff(self.instance)
        zones, stored = _time_zones(), self.instance.time_zone
        fields["time_zone"].choices = zones + [(stored, stored)] * (stored not in dict(zones))
        # Staff who may only view have no such field.
        if gateway := fields.get("gateway"):
            gateway.required, gateway.empty_label = False, "None: live chat only"
            gateway.help_text = (
                "A gateway: your content, a model or a bot. With none, tick “Offer a person”, "
                "and staff answer everything."
            )
        self._person_ticked = "allow_handoff" in self.data
        if self.is_bound:
            self._keep_what_was_not_sent()

    def _keep_what_was_not_sent(self) -> None:
        """A program written for an earlier release posts none of these fields."""
        data: Any = self.data.copy()  # type: ignore[attr-defined]
        # A browser sends nothing for an unticked box, but always sends this.
        boxes = ("allow_handoff", "agents") if "wait_seconds" in data else ()
        later = {*FIELDS, "retention_days", "fallback_gateway"}
        for name in later & self.fields.keys() - {*data, *boxes}:
            value = self.fields[name].prepare_value(self[name].initial)
            values = value if isinstance(value, list) else [] if value is None else [value]
            data.setlist(name, list(map(str, values)))
        self.data = data

    def clean_gateway(self) -> Gateway | None:
        gateway: Gateway | None = self.cleaned_data["gateway"]
        if not (gateway or self._person_ticked):
            raise forms.ValidationError(
                "Choose a gateway, or tick “Offer a person” for live chat without a bot."
            )
        return gateway

    def clean_alert_addresses(self) -> list[str]:
        addresses = list(dict.fromkeys(self.cleaned_data["alert_addresses"]))
        if len(addresses) > MAX_ALERTED:
            raise forms.ValidationError(f"Give at most {MAX_ALERTED} addresses.")
        for address in addresses:
            try:
                validate_email(address)
            except forms.ValidationError:
                self.add_error("alert_addresses", f"“{address}” is no e-mail address.")
        return addresses

    def clean_office_hours(self) -> list[str]:
        lines: list[str] = self.cleaned_data["office_hours"]
        problems = []
        for line in lines[: office_hours.MAX_LINES]:
            try:
                office_hours.parse([line])
            except forms.ValidationError as problem:
                problems.append(problem)
        if problems:
            raise forms.ValidationError(problems)
        return lines

    def save(self, commit: bool = True) -> ChatClient:
        # Not while cleaning, which the preview does too.
        if self.instance.gateway_id is None:
            self.instance.gateway = Gateway.without_bot()
        return super().save(commit)


def warnings(client: ChatClient) -> Iterator[str]:
    agents = list(client.agents.all())
    for agent in agents:
        if not (agent.is_active and agent.is_staff):
            yield f"{agent} cannot answer, because the account is not active staff."
        elif not _may_answer(agent):
            yield f"{agent} cannot answer yet. Add them to the group “Chat agents”."
    if not client.hands_off:
        return
    if not conf.SEND_MAIL:
        is_hosted = settings.ROOT_URLCONF != "chatweb.urls"
        remedy = "Turn on CHATWEB_SEND_MAIL" if is_hosted else "Set EMAIL_URL"
        yield (
            "No mail can be sent, so nobody is mailed about a waiting visitor, and visitors cannot "
            f"leave an address. {remedy}."
        )
    # Whoever may change clients answers them all, and is mailed too.
    mailed = (user for user in _staff(client) if _address(user) and _may_answer(user))
    if not (client.alert_addresses or any(u in agents or u.has_perm(_ASSIGN) for u in mailed)):
        yield (
            "Nobody would be mailed when a visitor is left waiting. Choose an agent who has "
            "an e-mail address, or fill in “Also alert”."
        )


def _staff(client: ChatClient) -> QuerySet[Any]:
    """With the present agents, so that saving drops nobody unseen."""
    model = get_user_model()
    users, flags = model._default_manager.all(), ("is_active", "is_staff")
    # A project's own user model may work these out, and have no such columns.
    columns = {field.name: True for field in model._meta.fields if field.name in flags}
    staff = [user.pk for user in users.filter(**columns) if user.is_active and user.is_staff]
    named = ChatClient.objects.filter(pk=client.pk).values("agents")
    return users.filter(Q(pk__in=staff) | Q(pk__in=named)).order_by(model.USERNAME_FIELD)


def _may_answer(user: Any) -> bool:
    return bool(user.is_active and user.is_staff and user.has_perm(_ANSWER))


def _address(user: Any) -> str:
    return getattr(user, user.get_email_field_name(), "")
