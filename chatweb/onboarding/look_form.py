"""What the third screen lets the owner change."""

from typing import Any

from django import forms

from chatweb import locales
from chatweb.clients.models import ChatClient
from chatweb.clients.palette import palette


class LookForm(forms.ModelForm[ChatClient]):
    language_code = forms.ChoiceField(
        label="Language", choices=[("", "That of each page"), *locales.names()], required=False
    )

    class Meta:
        model = ChatClient
        fields = ["name", "language_code", "logo_image_url", "primary_color"]
        help_texts = {"name": ""}
        widgets = {"primary_color": forms.ColorInput}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        # A colour input knows only the six-digit form.
        self.initial["primary_color"] = palette(self.instance.primary_color).accent
