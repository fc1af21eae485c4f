"""Form fields and markup that several admin pages use."""

from typing import Any

from django import forms
from django.utils.html import escape, format_html
from django.utils.safestring import SafeString


class AdminAssets:
    css = {"all": ["chatweb/admin.css"]}
    js = ["chatweb/admin.js"]


class LinesField(forms.CharField):
    """A list of strings, one per line."""

    widget = forms.Textarea(attrs={"rows": 3})

    def prepare_value(self, value: Any) -> Any:
        return "\n".join(value) if isinstance(value, list | tuple) else value

    def to_python(self, value: Any) -> Any:
        lines = (super().to_python(value) or "").splitlines()
        return [line.strip() for line in lines if line.strip()]

    def has_changed(self, initial: Any, data: Any) -> bool:
        return bool(self.to_python(self.prepare_value(initial)) != self.to_python(data))


def copyable(text: str) -> SafeString:
    # `text` may be marked safe, as a script tag is, and must be shown as text all the same.
    return format_html(
        '<span class="chatweb-copy"><code>{}</code>'
        '<button type="button" class="button" data-copy>Copy</button></span>',
        escape(text),
    )


def qr_code(address: str) -> dict[str, str]:
    """The code as data addresses, by file type."""
    import segno  # Only this page needs it.

    code = segno.make_qr(address, error="m")
    return {"svg": code.svg_data_uri(scale=4, light="#fff"), "png": code.png_data_uri(scale=24)}
