"""The client form's logo upload."""

from typing import Any

from django import forms

from chatweb.files import reading
from chatweb.files.types import FileProblem, ReadFile


class LogoField(forms.FileField):
    """Cleans to the picture as it will be served."""

    widget = forms.FileInput({"accept": ",".join(reading.LOGO_TYPES)})

    def __init__(self) -> None:
        limit = reading.size_in_words(reading.max_logo_bytes())
        super().__init__(
            label="Logo", help_text=f"PNG, JPEG, WebP or GIF, up to {limit}.", required=False
        )

    def clean(self, data: Any, initial: Any = None) -> ReadFile | None:
        if not (file := super().clean(data)):
            return None
        try:
            return reading.read_logo(file.read(reading.max_logo_bytes() + 1))
        except FileProblem as problem:
            raise forms.ValidationError(str(problem)) from None
