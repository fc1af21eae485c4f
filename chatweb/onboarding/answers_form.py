"""The second screen: who answers, and who may read the chats. It tries the connection."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.forms import BoundField
from django.http import HttpRequest

from chatweb.clients.connection import call_once
from chatweb.clients.models import Gateway
from chatweb.permissions import may
from chatweb.vendors import registry
from chatweb.vendors.errors import VendorError
from chatweb.vendors.settings import Setting, SettingsError, describe

from . import providers
from .building import CONTENT_ALONE, Connection
from .models import Draft
from .providers import PROVIDERS

# Each choice's title and explanation.
WHO = {
    "content": ("Your content alone", "Quotes your pages and files. Free, and needs no account."),
    "model": ("An AI model", "Writes its own answers from your content, and names its sources."),
    "bot": ("A bot that you already have", "Such as n8n, Dify or Rasa. Your content is not read."),
}
HISTORY = {
    "private": ("Only the visitor", "Kept encrypted. You see a chat if they ask for a person."),
    "review": ("You and your team too", "Shows you what was missed. Visitors are told."),
    "none": ("Nobody, once it is over", "Not stored, unless they ask for a person."),
}
MODEL_FIELDS = {"baseAddress": "server", "apiKey": "key", "modelName": "model"}
STORED = "Stored. Type to replace it."
_NO_BOTS = ("openai", "knowledge", "staff")


def _choice(label: str, choices: dict[str, tuple[str, str]]) -> forms.ChoiceField:
    return forms.ChoiceField(label=label, choices=[(name, name) for name in choices])


def _text(label: str, help_text: str = "", secret: bool = False, **attrs: str) -> forms.CharField:
    widget = forms.PasswordInput if secret else forms.TextInput
    attrs |= {"autocomplete": "new-password" if secret else "off", "spellcheck": "false"}
    return forms.CharField(
        label=label, help_text=help_text, widget=widget(attrs), max_length=4096, required=False
    )


def _asked(vendor: str) -> list[Setting]:
    """What it needs, and what a connection to it can fail without."""
    described = describe(registry.adapters()[vendor].settings_type)
    return [item for item in described if item.required or item.kind in ("secret", "address")]


class AnswersForm(forms.Form):
    who = _choice("Who answers?", WHO)
    provider = forms.ChoiceField(
        choices=[(name, provider.label) for name, provider in PROVIDERS.items()], required=False
    )
    server = _text("Its address", "As chatweb's server reaches it. It usually ends in /v1.")
    key = _text("API key", "From your account there. It is stored encrypted.", secret=True)
    model = _text("Model", "Leave it empty to take the one that we propose.", list="models")
    bot = forms.ChoiceField(label="Which bot?", required=False)
    history = _choice("Who may read the chats?", HISTORY)

    answerer: Connection | Gateway

    def __init__(self, draft: Draft, request: HttpRequest, *args: Any) -> None:
        super().__init__(*args)
        self.draft, self.request = draft, request
        stored = Gateway.objects.all() if may(request, "view", Gateway) else ()
        own = draft.gateway()
        self.connected = {str(one.pk): one for one in stored if one != own}
        self.vendors = {n: a.label for n, a in registry.adapters().items() if n not in _NO_BOTS}
        groups = {
            "Already connected": [(pk, gateway.name) for pk, gateway in self.connected.items()],
            "Connect a new one": list(self.vendors.items()),
        }
        bot: Any = self.fields["bot"]
        bot.choices = [("", "Choose"), *(group for group in groups.items() if group[1])]
        for vendor in self.vendors:
            for item in _asked(vendor):
                self.fields[f"{vendor}-{item.name}"] = _text(
                    item.label.replace("Base address", "Its address"),
                    item.description,
                    item.kind == "secret",
                    placeholder=str(item.default or ""),
                )
        self.initial = {"who": "content" if draft.has_content else "bot", "history": "private"}
        self._recall()

    def _recall(self) -> None:
        """After Back, the screen shows what it was told before."""
        client, own = self.draft.client(), self.draft.gateway()
        if client is None:
            return
        self.initial["history"] = client.history
        if own is None or client.gateway != own:
            self.initial.update(who="bot", bot=str(client.gateway_id))
            return
        names: dict[str, str] = {}
        if own.vendor == "openai":
            known = {provider.address: name for name, provider in PROVIDERS.items()}
            provider = known.get(own.parameters["baseAddress"], "other")
            self.initial.update(who="model", provider=provider)
            names = MODEL_FIELDS
        elif own.vendor in self.vendors:
            self.initial.update(who="bot", bot=own.vendor)
            names = self._names(own.vendor)
        for setting, name in names.items():
            self.initial[name] = own.parameters.get(setting)
            if own.sealed_secrets and self._is_secret(name):
                self.fields[name].widget.attrs["placeholder"] = STORED

    def bots(self) -> Iterator[tuple[str, str, list[BoundField], list[BoundField]]]:
        """Each vendor, with its required fields and the others."""
        for vendor, label in self.vendors.items():
            fields = [(self[f"{vendor}-{item.name}"], item.required) for item in _asked(vendor)]
            required = [field for field, is_required in fields if is_required]
            yield vendor, label, required, [field for field, needed in fields if not needed]

    def clean(self) -> None:
        if self.errors:
            return
        try:
            self.answerer = getattr(self, f"_{self.cleaned_data['who']}")()
        except VendorError as error:
            raise forms.ValidationError(f"The connection failed. {error.detail}") from None

    def _content(self) -> Connection:
        if not self.draft.has_content:
            problem = "There is no content yet. Go back, and give your site's address or files."
            raise forms.ValidationError({"who": problem})
        return CONTENT_ALONE

    def _model(self) -> Connection:
        name = self.cleaned_data["model"] or next(iter(self.models()), "")
        if not name:
            raise forms.ValidationError({"model": "It lists no model that can chat. Name one."})
        parameters = self._model_parameters(name)
        _check(self._unsaved("openai", parameters, MODEL_FIELDS))
        return Connection("openai", name, parameters, reads_content=True)

    def models(self) -> list[str]:
        """Raises ValidationError and VendorError."""
        gateway = self._unsaved("openai", self._model_parameters("unknown"), MODEL_FIELDS)
        return providers.models(gateway, self.cleaned_data["provider"])

    def _model_parameters(self, model: str) -> dict[str, Any]:
        data = self.cleaned_data
        if not (provider := PROVIDERS.get(data["provider"])):
            raise forms.ValidationError({"provider": "Choose one."})
        address = (data["server"] if provider.is_own else "") or provider.address
        typed = {"baseAddress": address, "apiKey": data["key"], "modelName": model}
        parameters = self._keeping_secrets("openai", typed, MODEL_FIELDS)
        if not provider.is_own and parameters.get("apiKey") == "":
            raise forms.ValidationError({"key": f"Paste your key from {provider.label}."})
        # The content is not stored yet, and the connection is tried without it.
        return parameters | {"knowledgeCollectionId": None}

    def _bot(self) -> Connection | Gateway:
        vendor = self.cleaned_data["bot"]
        if not vendor:
            raise forms.ValidationError({"bot": "Choose one."})
        if connected := self.connected.get(vendor):
            # As for “Test connection”: it uses the stored key, and quotes the vendor.
            if may(self.request, "change", Gateway):
                _check(connected)
            return connected
        names = self._names(vendor)
        typed = {setting: self.cleaned_data[name] for setting, name in names.items()}
        parameters = self._keeping_secrets(vendor, typed, names)
        _check(self._unsaved(vendor, parameters, names))
        return Connection(vendor, self.vendors[vendor], parameters)

    def _names(self, vendor: str) -> dict[str, str]:
        return {item.name: f"{vendor}-{item.name}" for item in _asked(vendor)}

    def _is_secret(self, name: str) -> bool:
        return isinstance(self.fields[name].widget, forms.PasswordInput)

    def _keeping_secrets(
        self, vendor: str, typed: dict[str, Any], names: dict[str, str]
    ) -> dict[str, Any]:
        """An empty secret means the stored one, as long as it goes to the same address."""
        own = self.draft.gateway()
        if not (own and own.vendor == vendor and own.sealed_secrets):
            return typed
        if own.parameters.get("baseAddress", "") != typed.get("baseAddress", ""):
            return typed
        return {k: value for k, value in typed.items() if value or not self._is_secret(names[k])}

    def _unsaved(self, vendor: str, parameters: dict[str, Any], names: dict[str, str]) -> Gateway:
        gateway = self.draft.gateway() or Gateway()
        try:
            gateway.configure(vendor, parameters)
        except SettingsError as error:
            problems = {names.get(name, "__all__"): text for name, text in error.problems.items()}
            raise forms.ValidationError(problems) from None
        return gateway


class ModelsForm(AnswersForm):
    """Asks the provider for its models, and tries none."""

    found: list[str]

    def clean(self) -> None:
        if not self.errors:
            try:
                self.found = self.models()
            except VendorError as error:
                raise forms.ValidationError(error.detail) from None


def _check(gateway: Gateway) -> None:
    call_once(gateway, lambda adapter: adapter.check())
