"""The list of a gateway's tools, and the pages that change and try one."""

from typing import Any
from uuid import UUID

from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.template.response import TemplateResponse
from django.urls import reverse
from django.utils.http import urlencode

from chatweb import crypto
from chatweb.clients.admin.widgets import copyable
from chatweb.clients.models import Gateway, Session
from chatweb.knowledge.models import Collection, Document
from chatweb.permissions import may
from chatweb.vendors.errors import VendorError
from chatweb.vendors.settings import SettingsError
from chatweb.vendors.tools.definitions import searched_collections

from . import trying
from .forms import FORMS, ListForm, McpForm, PageFunctionForm, ToolForm

NOT_YOURS = "Searching a collection takes the right to view it and its documents."


class Pages:
    """One request. Its public methods are the views."""

    def __init__(
        self, model_admin: admin.ModelAdmin[Gateway], request: HttpRequest, pk: UUID
    ) -> None:
        if not model_admin.has_view_or_change_permission(request):
            raise PermissionDenied
        self._admin, self._request = model_admin, request
        self._data = request.POST if request.method == "POST" else None
        self._gateway = get_object_or_404(Gateway, pk=pk)
        if not self._gateway.takes_tools:
            raise Http404

    def overview(self) -> HttpResponse:
        if self._data is not None:
            self._require_change()
            try:
                return self._act(self._data)
            except (SettingsError, crypto.LostKey) as error:
                messages.error(self._request, _words(error))
                return redirect(self._url("tools"))
        sections = [self._section(kind) for kind in FORMS]
        has_secret = bool(self._gateway.signing_secret)
        return self._page(
            "tools", f"Tools of {self._gateway}", sections=sections, has_secret=has_secret
        )

    def edit(self, kind: str) -> HttpResponse:
        self._require_change()
        form_type, name = _form_type(kind), self._request.GET.get("name", "")
        stored = self._stored(form_type, name) if name else None
        form, problem = form_type(self._data, stored), ""
        try:
            if self._data is not None and "remove" in self._data and name:
                self._replace(form_type, name, None)
                return redirect(self._url("tools"))
            if form.is_valid():
                return self._save(kind, name, form.entry())
            if isinstance(form, McpForm) and stored and "find" in self._request.GET:
                found = trying.list_tools(self._gateway, form.setting, stored)
                form.found = {tool.name: tool.description for tool in found}
        except SettingsError as error:
            problem = _words(error)
        except VendorError as error:
            problem = f"Its tools could not be listed. {error.detail}"
        title = f"The {form.noun} {name}" if name else f"New {form.noun}"
        return self._page("tool_form", title, form=form, kind=kind, name=name, problem=problem)

    def attempt(self, kind: str) -> HttpResponse:
        self._require_change()
        form_type, name = _form_type(kind), self._request.GET.get("name", "")
        if form_type is PageFunctionForm:
            raise Http404
        item, setting = self._stored(form_type, name), form_type.setting
        if searched_collections([item]) and not self._may_read_collections():
            raise PermissionDenied
        shown: dict[str, Any] = {"back": self._url("tool", kind, name=name), "name": name}
        try:
            shown["tools"] = tools = trying.list_tools(self._gateway, setting, item)
            wanted = self._request.GET.get("tool", tools[0].name if len(tools) == 1 else "")
            if tool := next((tool for tool in tools if tool.name == wanted), None):
                # Whoever names a tag speaks for that visitor, as does one who opens their session.
                form = trying.TrialForm(self._data, tool.schema, may(self._request, "add", Session))
                shown |= {"tool": tool, "form": form}
                if form.is_valid():
                    self._log(f"Tried the tool {tool.name!r}.")
                    shown["result"] = trying.call(self._gateway, setting, item, tool.name, form)
        except VendorError as error:
            shown["problem"] = error.detail
        return self._page("tool_trial", f"Try {name}", **shown)

    def _section(self, kind: str) -> dict[str, Any]:
        form_type, rows = FORMS[kind], []
        for item in _entries(self._gateway, form_type):
            if name := form_type.name_of(item):
                links = {page: self._url(page, kind, name=name) for page in ("tool", "try_tool")}
                rows.append(form_type.values(item) | links)
        about = {word: getattr(form_type, word) for word in ("noun", "heading", "about")}
        unreadable = [i for i in _entries(self._gateway, form_type) if not form_type.name_of(i)]
        return about | {"kind": kind, "rows": rows, "unreadable": len(unreadable)}

    def _act(self, data: Any) -> HttpResponse:
        with transaction.atomic():
            gateway = self._lock()
            if "rotate" in data:
                rotated = bool(gateway.signing_secret)
                gateway.rotate_signing_secret()
                self._store("Made a new signing secret.")
                return self._secret_page(self._url("tools"), rotated)
            if "tidy" in data:
                kept = list(filter(PageFunctionForm.name_of, _entries(gateway, PageFunctionForm)))
                gateway.configure(gateway.vendor, {PageFunctionForm.setting: kept})
                self._store("Removed the page functions that could not be read.")
            elif secret := data.get("secret", "").strip():
                gateway.configure(gateway.vendor, {"signingSecret": secret})
                self._store("Set the signing secret.")
        return redirect(self._url("tools"))

    def _save(self, kind: str, name: str, entry: Any) -> HttpResponse:
        had_secret = self._gateway.signing_secret
        self._replace(FORMS[kind], name, entry)
        name, pressed = FORMS[kind].name_of(entry), self._request.POST
        if "find" in pressed:
            after = self._url("tool", kind, name=name, find="1") + "#offered"
        elif "try" in pressed:
            after = self._url("try_tool", kind, name=name)
        else:
            after = self._url("tools")
        if self._gateway.signing_secret and not had_secret:
            return self._secret_page(after, rotated=False)
        return redirect(after)

    @transaction.atomic
    def _replace(self, form_type: type[ToolForm], name: str, entry: Any) -> None:
        """Without a name it adds, and without an entry it removes. Raises SettingsError."""
        gateway = self._lock()
        items, searched = _entries(gateway, form_type), gateway.searched_by_tools
        names = [form_type.name_of(item) for item in items]
        place = names.index(name) if name and name in names else len(items)
        items[place : place + 1] = [] if entry is None else [entry]
        gateway.configure(gateway.vendor, {form_type.setting: items})
        if gateway.searched_by_tools - searched and not self._may_read_collections():
            raise SettingsError({form_type.setting: NOT_YOURS})
        verb = "Removed" if entry is None else "Changed" if name else "Added"
        # A list's name is its address, which may hold a token.
        named = "" if form_type is ListForm else f" “{name or form_type.name_of(entry)}”"
        self._store(f"{verb} the {form_type.noun}{named}.")

    def _lock(self) -> Gateway:
        self._gateway = get_object_or_404(Gateway.objects.select_for_update(), pk=self._gateway.pk)
        return self._gateway

    def _store(self, message: str) -> None:
        self._gateway.save()
        self._log(message)
        messages.success(self._request, message)

    def _log(self, message: str) -> None:
        self._admin.log_change(self._request, self._gateway, message)

    def _stored(self, form_type: type[ToolForm], name: str) -> Any:
        for item in _entries(self._gateway, form_type):
            if name and form_type.name_of(item) == name:
                return item
        raise Http404

    def _require_change(self) -> None:
        if not self._admin.has_change_permission(self._request, self._gateway):
            raise PermissionDenied

    def _may_read_collections(self) -> bool:
        return may(self._request, "view", Collection) and may(self._request, "view", Document)

    def _url(self, page: str, *kind: str, **query: str) -> str:
        address = reverse(f"admin:chatweb_{page}", args=[self._gateway.pk, *kind])
        return f"{address}?{urlencode(query)}" if query else address

    def _secret_page(self, after: str, rotated: bool) -> HttpResponse:
        secret = copyable(self._gateway.signing_secret)
        return self._page(
            "tool_secret", "Signing secret", secret=secret, after=after, rotated=rotated
        )

    def _page(self, template: str, title: str, **values: Any) -> HttpResponse:
        context = {
            **self._admin.admin_site.each_context(self._request),
            "title": title,
            "opts": self._admin.opts,
            "original": self._gateway,
            "may_change": self._admin.has_change_permission(self._request, self._gateway),
        }
        return TemplateResponse(self._request, f"chatweb/admin/{template}.html", context | values)


def _form_type(kind: str) -> type[ToolForm]:
    if kind not in FORMS:
        raise Http404
    return FORMS[kind]


def _entries(gateway: Gateway, form_type: type[ToolForm]) -> list[Any]:
    stored = gateway.parameters.get(form_type.setting) or []
    return list(stored) if isinstance(stored, list) else [stored]


def _words(error: Exception) -> str:
    return " ".join(error.problems.values()) if isinstance(error, SettingsError) else str(error)
