from typing import Any

from django import forms
from django.utils.html import escape

from chatweb.clients.admin.limited import ClientLimitForm

from . import validators
from .events import EVENTS


class WebhookForm(ClientLimitForm):
    address = forms.CharField(
        max_length=validators.MAX_URL_CHARACTERS,
        validators=[validators.endpoint],
        widget=forms.URLInput(attrs={"class": "vURLField", "autocomplete": "off"}),
        help_text="It may hold a token, so only its host is shown again.",
    )
    events = forms.MultipleChoiceField(
        choices=[(event, event) for event in EVENTS], widget=forms.CheckboxSelectMultiple
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.instance.host and (address := self.fields.get("address")):
            address.required = False
            address.help_text = f"Leave it empty to keep the one at {escape(self.instance.host)}."

    def changes(self) -> dict[str, Any]:
        given = self.cleaned_data
        values = {name: given[name] for name in ("name", "events", "format", "enabled")}
        values["clients"] = [client.pk for client in given["clients"]] if given["limited"] else None
        return values | ({"url": given["address"]} if given["address"] else {})
