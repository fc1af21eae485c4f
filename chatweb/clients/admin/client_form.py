"""The client form: real fields for what is stored as JSON."""

from typing import Any, get_args

from django import forms
from django.utils.html import format_html

from chatweb import locales
from chatweb.clients import logos, validators
from chatweb.clients.models import ChatClient
from chatweb.events.blocks import InputMode

from .form_builder import FormBuilderField
from .handoff import HandoffForm
from .logo_field import LogoField
from .widgets import LinesField

# These three have fields of their own.
OWN_WORDS = [
    name for name in locales.strings("en") if name not in ("hello", "helloSub", "placeholder")
]
WORDING_FIELDS = [f"word_{name}" for name in OWN_WORDS]


class BaseClientForm(HandoffForm):
    logo = LogoField()
    remove_logo = forms.BooleanField(required=False)
    allowed_frame_origins = LinesField(
        label="Allowed sites",
        help_text="One origin per line, such as https://shop.example. Empty allows every site.",
        required=False,
    )
    image_hosts = LinesField(
        help_text="One per line. A model's images from other hosts load only on a click.",
        required=False,
    )
    language_code = forms.ChoiceField(
        label="Language",
        choices=[("", "Follow the page, then the browser"), *locales.names()],
        required=False,
    )
    input_modes = forms.MultipleChoiceField(
        choices=[(mode, mode) for mode in get_args(InputMode)],
        widget=forms.CheckboxSelectMultiple,
        help_text="What visitors may send besides text, with an OpenAI-compatible model.",
        required=False,
    )
    form = FormBuilderField(
        label="Form",
        help_text="Visitors answer it before their first message. The answers go to the bot, the "
        "inbox and your webhooks. To remove a field, empty its label.",
        required=False,
    )

    class Meta:
        labels = {"gateway": "Who answers", "fallback_gateway": "If that fails"}
        help_texts = {
            "fallback_gateway": "It answers when the first one fails before showing anything.",
            "allow_anonymous": "Anyone on your site can chat. Otherwise your site's server has to "
            "give each visitor an access key.",
            "logo_image_url": "For a logo that is on the web. It replaces an uploaded one.",
            "history": "Leaving “Review” erases staff's copies, except of chats with a person.",
            "retention_days": f"{ChatClient._meta.get_field('retention_days').help_text} "
            "Shortening or emptying it erases staff's older copies.",
        }
        widgets = {
            "primary_color": forms.ColorInput,
            "custom_styles": forms.Textarea({"rows": 5, "class": "chatweb-code"}),
            "custom_scripts": forms.Textarea({"rows": 5, "class": "chatweb-code"}),
        }

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        # A colour input knows only the six-digit form, and would turn #fff into black.
        if len(color := self.initial.get("primary_color", "")) == 4:
            self.initial["primary_color"] = "#" + "".join(digit * 2 for digit in color[1:])
        self.initial.update({f"word_{name}": text for name, text in self.instance.strings.items()})
        if self.instance.logo_digest:
            self.fields["remove_logo"].label = format_html(
                'Remove this logo <img src="{}" alt="">', logos.path(self.instance)
            )
        else:
            self.fields["remove_logo"].widget = forms.HiddenInput()

    def ask_for_logo_again(self) -> None:
        """After an error, in this form or in an inline."""
        if self.cleaned_data.get("logo"):
            self.add_error("logo", "Choose the file again: a browser forgets it after an error.")

    def save_logo(self) -> None:
        """Once the client is saved."""
        if self.cleaned_data["logo"] or self.cleaned_data["remove_logo"]:
            logos.store(self.instance, self.cleaned_data["logo"])

    def clean_allowed_frame_origins(self) -> list[str]:
        return [validators.origin(line) for line in self.cleaned_data["allowed_frame_origins"]]

    def clean_form(self) -> Any:
        """A program written for an earlier release posts nothing of it."""
        sent = self["form"].data is not None
        return self.cleaned_data["form"] if sent else self.instance.form

    def clean_image_hosts(self) -> list[str]:
        return [validators.host(line) for line in self.cleaned_data["image_hosts"]]

    def clean(self) -> dict[str, Any] | None:
        chosen = {name: self.cleaned_data.get(name) for name in ("gateway", "fallback_gateway")}
        if problem := ChatClient(**chosen).fallback_problem():
            self.add_error("fallback_gateway", problem)
        typed = {name: self.cleaned_data.get(f"word_{name}") for name in OWN_WORDS}
        strings = self.instance.strings | typed
        self.instance.strings = {name: text for name, text in strings.items() if text}
        return super().clean()


def _wording_fields() -> dict[str, forms.Field]:
    english = locales.strings("en")
    return {
        field: forms.CharField(
            label=name,
            widget=forms.TextInput({"placeholder": english[name], "class": "vTextField"}),
            max_length=2000,
            required=False,
        )
        for name, field in zip(OWN_WORDS, WORDING_FIELDS, strict=True)
    }


ClientForm: type[BaseClientForm] = type("ClientForm", (BaseClientForm,), _wording_fields())
