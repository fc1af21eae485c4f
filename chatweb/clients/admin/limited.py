"""Admin parts for what can be limited to some clients."""

from typing import Any

from django import forms

from chatweb.clients.models.limited import ClientLimit


class ClientLimitForm(forms.ModelForm[Any]):
    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        if values.get("clients") and not values.get("limited"):
            if self.instance.limited:
                self.add_error("clients", "To allow all clients, choose none here.")
            else:
                values["limited"] = True
        return super().clean() or values


def client_names(item: ClientLimit) -> str:
    return (", ".join(map(str, item.clients.all())) or "None") if item.limited else "All"
