"""The gateway form: its fields come from the adapters' declarations."""

import contextlib
import functools
from typing import Any

from django import forms
from django.http import HttpRequest
from msgspec import inspect

from chatweb import crypto
from chatweb.clients.models import Gateway
from chatweb.knowledge.models import Collection, Document
from chatweb.permissions import may
from chatweb.vendors import registry
from chatweb.vendors.settings import Setting, SettingsError, describe

from .widgets import LinesField

# Stands for a stored value that is none of the choices, and may have any shape.
AS_STORED = "as-stored"


def editable_settings(vendor: str) -> list[Setting]:
    described = describe(registry.adapters()[vendor].settings_type)
    elsewhere = ("api", "unused", "sealed", "internal")
    return [setting for setting in described if setting.kind not in elsewhere]


def field_names(vendor: str, setting: Setting) -> list[str]:
    name = f"{vendor}-{setting.name}"
    return [name, f"{name}-remove"] if setting.kind == "secret" and not setting.required else [name]


class BaseGatewayForm(forms.ModelForm[Gateway]):
    request: HttpRequest

    class Meta:
        model = Gateway
        fields = ["name", "vendor"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        gateway = self.instance
        stored: dict[str, str] = {}
        with contextlib.suppress(crypto.LostKey):
            stored = gateway.secrets
        for vendor in registry.adapters():
            current = vendor == gateway.vendor
            for setting in editable_settings(vendor):
                name, *remove = field_names(vendor, setting)
                if current and setting.name in gateway.parameters:
                    self.initial[name] = gateway.parameters[setting.name]
                    if setting.choices and self.initial[name] not in list(setting.choices):
                        self._offer_stored(name)
                if current and setting.name in stored:
                    self.fields[name].widget.attrs["placeholder"] = "Stored. Type to replace it."
                elif remove:
                    self.fields[remove[0]].widget = forms.HiddenInput()
                # Other vendors' fields are hidden, so whatever they hold must not be an error.
                self.fields[name].disabled = self.is_bound and vendor != self.data.get("vendor")
        # Whoever connects a collection can read it through a chat.
        if not (may(self.request, "view", Collection) and may(self.request, "view", Document)):
            for field in self.fields.values():
                if isinstance(field, forms.ModelChoiceField):
                    field.queryset = Collection.objects.filter(gateways=gateway.pk)
                    field.help_text = "Choosing one takes the right to view it and its documents."

    def _offer_stored(self, name: str) -> None:
        field: Any = self.fields[name]
        field.choices = [*field.choices, (AS_STORED, f"As stored: {self.initial[name]!s:.60}")]
        self.initial[name] = AS_STORED

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        vendor = data.get("vendor")
        if vendor and not any(name.startswith(f"{vendor}-") for name in self.errors):
            try:
                self.instance.configure(vendor, self._changes(vendor))
            except SettingsError as error:
                for name, problem in error.problems.items():
                    self.add_error(f"{vendor}-{name}", problem)
        return data

    def _changes(self, vendor: str) -> dict[str, Any]:
        changes: dict[str, Any] = {}
        for setting in editable_settings(vendor):
            name, *remove = field_names(vendor, setting)
            value = self.cleaned_data.get(name)
            if setting.kind == "secret" and not value:
                if remove and self.cleaned_data.get(remove[0]):
                    changes[setting.name] = None
            elif name in self.changed_data:
                # What the owner left alone stays as it is stored, even if a form cannot show it.
                changes[setting.name] = _plain(value)
        return changes


def _plain(value: Any) -> Any:
    if isinstance(value, Collection):
        return str(value.pk)
    return value.replace("\r\n", "\n") if isinstance(value, str) else value


def _field(setting: Setting) -> forms.Field:
    options: dict[str, Any] = {
        "label": setting.label,
        "help_text": setting.description,
        "initial": setting.default,
        # Which fields are required depends on the vendor, so `configure` checks that.
        "required": False,
    }
    shape, wide = setting.shape, {"class": "vLargeTextField"}
    if setting.kind == "secret":
        widget = forms.PasswordInput({**wide, "autocomplete": "new-password"})
        return forms.CharField(widget=widget, **options)
    if setting.kind == "collection":
        return forms.ModelChoiceField(Collection.objects.all(), **options)
    if setting.kind == "text":
        return forms.CharField(widget=forms.Textarea({**wide, "rows": 4}), **options)
    if setting.choices:
        return forms.ChoiceField(choices=[("", "Default"), *setting.choices.items()], **options)
    if isinstance(shape, inspect.LiteralType):
        return forms.ChoiceField(choices=[(value, value) for value in shape.values], **options)
    by_shape: dict[type, type[forms.Field]] = {
        inspect.BoolType: forms.BooleanField,
        inspect.IntType: forms.IntegerField,
        inspect.FloatType: forms.FloatField,
        inspect.VarTupleType: LinesField,
    }
    if type(shape) in by_shape:
        return by_shape[type(shape)](**options)
    return forms.CharField(widget=forms.TextInput(wide), **options)


def _declared_fields() -> dict[str, forms.Field]:
    vendors = [(name, adapter.label) for name, adapter in registry.adapters().items()]
    fields: dict[str, forms.Field] = {"vendor": forms.ChoiceField(choices=vendors)}
    for vendor in registry.adapters():
        for setting in editable_settings(vendor):
            name, *remove = field_names(vendor, setting)
            fields[name] = _field(setting)
            if remove:
                fields[remove[0]] = forms.BooleanField(
                    label="Remove the stored one", required=False
                )
    return fields


@functools.cache
def gateway_form() -> type[BaseGatewayForm]:
    """Not at start-up, since it imports every adapter."""
    return type("GatewayForm", (BaseGatewayForm,), _declared_fields())
