"""The first screen: the site's address, files, or neither."""

from typing import Any

from django import forms

from chatweb.files.reading import MAX_FILE_BYTES
from chatweb.knowledge.admin import FILE_TYPES, DocumentsField
from chatweb.sites.limits import MAX_URL_CHARACTERS
from chatweb.sites.models import first_address

from . import proposing
from .models import Draft, Proposal

# They wait in one row until the next screen.
MAX_CHARACTERS = 20_000_000


class SiteForm(forms.Form):
    address = forms.CharField(
        label="Your site's address",
        help_text="The chat learns from its pages, and takes its name, logo and colour.",
        widget=forms.TextInput(
            {
                "placeholder": "shop.example",
                "inputmode": "url",
                "autocapitalize": "none",
                "spellcheck": "false",
                "autofocus": True,
            }
        ),
        max_length=MAX_URL_CHARACTERS,
        required=False,
    )
    uploads = DocumentsField(
        label="Files, instead or as well",
        help_text=f"{FILE_TYPES} Up to {MAX_FILE_BYTES // 2**20} MB each.",
        max_length=200,
        required=False,
    )

    def __init__(self, draft: Draft, *args: Any) -> None:
        super().__init__(*args)
        self.initial["address"] = draft.address
        self.draft, self.proposal = draft, Proposal()

    @property
    def is_unread(self) -> bool:
        """The address is well formed, so the owner may insist on it."""
        return self.has_error("address", "unread")

    def clean_address(self) -> str:
        if not (typed := self.cleaned_data["address"]):
            return ""
        address = first_address(typed)
        look = proposing.unseen if "anyway" in self.data else proposing.propose
        self.proposal = look(address)
        return address

    def clean_uploads(self) -> dict[str, str]:
        removed = self.data.getlist("remove")  # type: ignore[attr-defined]
        kept = {name: text for name, text in self.draft.files.items() if name not in removed}
        files: dict[str, str] = kept | self.cleaned_data["uploads"]
        if sum(map(len, files.values())) > MAX_CHARACTERS:
            raise forms.ValidationError(
                f"Together they have over {MAX_CHARACTERS:,} characters. Add some of them later."
            )
        return files

    def save(self) -> None:
        self.draft.describe(self.cleaned_data["address"], self.proposal)
        self.draft.files = self.cleaned_data["uploads"]
        self.draft.keep()
