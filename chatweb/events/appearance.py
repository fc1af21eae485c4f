"""What a browser may know about a client."""

from .blocks import Wire


class Suggestion(Wire):
    label: str
    prompt: str


class Appearance(Wire):
    client_id: str
    title: str
    color: str
    max_input_chars: int
    hello_label: str = ""
    hello_sub_label: str = ""
    placeholder: str = ""
    logo_url: str = ""
    suggestions: list[Suggestion] = []
