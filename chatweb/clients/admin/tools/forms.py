"""A form for each kind of tool. Each edits one entry of a gateway's parameter."""

from typing import Any, ClassVar

from django import forms
from django.http import QueryDict

from chatweb.vendors import loose
from chatweb.vendors.loose import Json
from chatweb.vendors.tools import saving, shapes
from chatweb.vendors.tools.definitions import Function, McpSource, PageFunction

from .rows import AS_CODE, Arguments, Headers


def _address(help_text: str) -> forms.CharField:
    widget = forms.TextInput({**AS_CODE, "inputmode": "url"})
    return forms.CharField(label="Address", max_length=2000, help_text=help_text, widget=widget)


class ToolForm(forms.Form):
    setting: ClassVar[str]
    noun: ClassVar[str]
    heading: ClassVar[str]
    about: ClassVar[str]

    headers: Headers | None = None
    arguments: Arguments | None = None

    def __init__(self, data: QueryDict | None, stored: Any) -> None:
        self.stored = stored
        super().__init__(data, initial=self.values(stored), label_suffix="")

    @classmethod
    def values(cls, item: Any) -> Json:
        return loose.mapping(item)

    @classmethod
    def name_of(cls, item: Any) -> str:
        """Empty for an entry that cannot be read."""
        return loose.text(cls.values(item).get("name"))

    def is_valid(self) -> bool:
        parts = [self.headers.rows if self.headers else None, self.arguments]
        return all([super().is_valid(), *(part.is_valid() for part in parts if part is not None)])

    def entry(self) -> Any:
        headers = {"headers": self.headers.value()} if self.headers else {}
        return {**loose.mapping(self.stored), **self.cleaned_data, **headers}


class CallableForm(ToolForm):
    name = forms.CharField(
        max_length=64, help_text="Such as find_order.", widget=forms.TextInput(AS_CODE)
    )
    description = forms.CharField(
        required=False,
        widget=forms.Textarea({"rows": 3}),
        help_text="What it does and when to use it. The model goes by this. "
        "Visitors see it when they are asked first.",
    )
    confirm = forms.BooleanField(
        label="Ask the visitor first",
        required=False,
        help_text="They see the description and arguments, and agree or cancel. "
        "For tools that change something.",
    )

    def clean_description(self) -> str:
        return str(self.cleaned_data["description"]).replace("\r\n", "\n")


class FunctionForm(CallableForm):
    setting, noun, heading = Function.setting, "HTTP function", "HTTP functions"
    about = "An address on your server that the model may call, such as to look up an order."
    field_order = ["name", "description", "callbackUrl"]

    callbackUrl = _address("Gets a signed POST with the arguments and the visitor's tag.")

    def __init__(self, data: QueryDict | None, stored: Any) -> None:
        super().__init__(data, stored)
        self.headers = Headers(data, self.initial.get("headers", {}))
        self.arguments = Arguments(
            data, shapes.of_content_format(self.initial.get("contentFormat"))
        )

    def entry(self) -> Any:
        changed = self.arguments.changed if self.arguments else None
        return super().entry() | ({} if changed is None else {"contentFormat": changed})


class PageFunctionForm(CallableForm):
    setting, noun, heading = PageFunction.setting, "page function", "Page functions"
    about = "A function in the visitor's browser, which your page gives to chatweb.tool()."

    def __init__(self, data: QueryDict | None, stored: Any) -> None:
        super().__init__(data, stored)
        self.arguments = Arguments(data, shapes.of_schema(self.initial.get("parameters")))

    @classmethod
    def values(cls, item: Any) -> Json:
        found = PageFunction.readable([item])
        return {name: getattr(f, name) for f in found for name in f.__struct_fields__}

    def entry(self) -> Any:
        assert self.arguments is not None
        changed, function = self.arguments.changed, {**self.initial, **self.cleaned_data}
        function["parameters"] = self.initial.get("parameters") if changed is None else changed
        confirm = function.pop("confirm")
        function = {name: value for name, value in function.items() if value not in (None, "")}
        if not function.get("strict"):
            function.pop("strict", None)
        return {"type": "function", "function": function, "confirm": confirm}


class McpForm(ToolForm):
    setting, noun, heading = McpSource.setting, "MCP server", "MCP servers"
    about = "A server that offers tools over Streamable HTTP. You choose which the model gets."

    name = forms.CharField(max_length=64)
    url = _address("Such as https://shop.example/mcp.")
    cacheDuration = forms.IntegerField(
        label="Keep its list of tools for", initial=600, min_value=0, help_text="Seconds."
    )
    offer_all = forms.BooleanField(
        label="Offer all its tools, also those that it adds later", required=False
    )

    def __init__(self, data: QueryDict | None, stored: Any) -> None:
        super().__init__(data, stored)
        self.headers = Headers(data, self.initial.get("headers", {}))
        self.initial = {**self.initial, "offer_all": stored and stored.get("offered") is None}
        # With what the server says of each, once it has been asked.
        self.found: dict[str, str] | None = None

    def ticked(self, column: str) -> list[str]:
        if self.is_bound:
            return list(self.data.getlist(column))  # type: ignore[attr-defined]
        if column == "offered" and self.initial["offer_all"]:
            return list(self.found or ())
        return list(self.initial.get(column) or ())

    @property
    def choices(self) -> list[Json]:
        offered, trusted = self.ticked("offered"), self.ticked("trusted")
        unlisted = "" if self.found is None else "The server no longer has this tool."
        return [
            {
                "name": name,
                "about": (self.found or {}).get(name, unlisted),
                "offered": name in offered,
                "trusted": name in trusted,
            }
            for name in dict.fromkeys([*(self.found or ()), *offered, *trusted])
        ]

    def entry(self) -> Any:
        entry = super().entry() | {column: self.ticked(column) for column in ("offered", "trusted")}
        if entry.pop("offer_all"):
            del entry["offered"]
        return entry


class ListForm(ToolForm):
    setting, noun, heading = saving.SOURCES, "function list", "Function lists"
    about = "An address that lists more HTTP functions, so that your server keeps them up to date."

    name = _address('Gets a signed GET, and answers {"functions": […]}.')

    @classmethod
    def values(cls, item: Any) -> Json:
        return {"name": item}

    def entry(self) -> Any:
        return self.cleaned_data["name"]


FORMS: dict[str, type[ToolForm]] = {
    "function": FunctionForm,
    "mcp": McpForm,
    "page": PageFunctionForm,
    "list": ListForm,
}
