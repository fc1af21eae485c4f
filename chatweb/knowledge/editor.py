"""The admin's editor for questions and answers. A form holds one pair, however many there are."""

from itertools import count
from typing import Any
from uuid import UUID

from django import forms
from django.contrib.admin import ModelAdmin
from django.core.exceptions import PermissionDenied, ValidationError
from django.core.paginator import Paginator
from django.db import IntegrityError, transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.template.response import TemplateResponse
from django.urls import URLPattern, path, reverse
from django.utils.html import format_html
from django.utils.http import urlencode

from chatweb.permissions import may

from .entries import MAX_CHARACTERS, Entries
from .models import Collection, Document

PAGE_SIZE = 50
TRIES = 3
REPEATED = "This question is already in the list. Change its answer there, or reword this one."


class PairForm(forms.Form):
    question = forms.CharField(
        max_length=1000, widget=forms.Textarea({"rows": 2, "dir": "auto", "autofocus": True})
    )
    answer = forms.CharField(
        max_length=100_000,
        help_text="Markdown works here.",
        widget=forms.Textarea({"rows": 9, "dir": "auto"}),
    )


class FirstPairForm(PairForm):
    name = forms.CharField(label="Name of the document", max_length=200)
    field_order = ["name"]


def routes(admin: ModelAdmin[Document]) -> list[URLPattern]:
    guarded = admin.admin_site.admin_view
    # A project's ATOMIC_REQUESTS would lock SQLite while the document is indexed.
    unlocked = transaction.non_atomic_requests(edit)
    return [
        path("pairs/<uuid:pk>/", guarded(begin), {"admin": admin}, name="chatweb_pairs_begin"),
        path("<uuid:pk>/pairs/", guarded(overview), {"admin": admin}, name="chatweb_pairs"),
        path("<uuid:pk>/pair/", guarded(unlocked), {"admin": admin}, name="chatweb_pair"),
    ]


def begin(request: HttpRequest, pk: UUID, admin: ModelAdmin[Document]) -> HttpResponse:
    """Starts a document in a collection, with its first pair."""
    if not (may(request, "add", Document) and may(request, "view", Collection)):
        raise PermissionDenied
    collection = get_object_or_404(Collection, pk=pk)
    form = FirstPairForm(request.POST or None, initial={"name": _free_name(collection)})
    if form.is_valid():
        data = form.cleaned_data
        try:
            text = Entries("").with_pair("", data["question"], data["answer"])
            with transaction.atomic():
                document = collection.documents.create(name=data["name"], text=text)
        except ValidationError as error:
            form.add_error(None, error)
        except IntegrityError:
            form.add_error("name", _name_taken(request, collection, data["name"]))
        else:
            admin.log_addition(request, document, "Added with its first pair.")
            admin.message_user(request, "The pair was saved.")
            if may(request, "view", Document):
                return _onward(request, document)
            return redirect("admin:chatweb_knowledge_collection_change", pk)
    return _page(request, admin, collection, "pair_form", title="Write an FAQ", form=form)


def _free_name(collection: Collection) -> str:
    names = (f"FAQ {number}" if number > 1 else "FAQ" for number in count(1))
    return next(name for name in names if not collection.documents.filter(name=name).exists())


def _name_taken(request: HttpRequest, collection: Collection, name: str) -> str:
    problem = (
        "The collection has a document of this name. "
        f"Choose another, such as “{_free_name(collection)}”"
    )
    namesake = collection.documents.filter(name=name).only("pk").first()
    if not (namesake and may(request, "change", Document)):
        return f"{problem}."
    link = reverse("admin:chatweb_pair", args=[namesake.pk])
    return format_html('{}, or <a href="{}">add a pair to that one</a>.', problem, link)


def overview(request: HttpRequest, pk: UUID, admin: ModelAdmin[Document]) -> HttpResponse:
    document = _document(request, pk, "view")
    if len(document.text) > MAX_CHARACTERS:
        return _too_long(request, admin, document)
    entries = Entries(document.text)
    words = request.GET.get("q", "").casefold().split()
    chosen = [
        entry
        for entry in entries.all
        if (entry.question or entry.answer)
        and all(word in f"{entry.question} {entry.answer}".casefold() for word in words)
    ]
    return _page(
        request,
        admin,
        document,
        "pairs",
        title="Questions and answers",
        page=Paginator(chosen, PAGE_SIZE).get_page(request.GET.get("page")),
        introduction="" if words else entries.introduction,
    )


def edit(request: HttpRequest, pk: UUID, admin: ModelAdmin[Document]) -> HttpResponse:
    document = _document(request, pk, "change")
    if len(document.text) > MAX_CHARACTERS:
        return _too_long(request, admin, document)
    key = "" if "as_new" in request.POST else request.GET.get("key", "")
    entry = next((entry for entry in Entries(document.text).all if entry.key == key), None)
    if key and not entry and request.method != "POST":
        admin.message_user(request, "That pair has been changed or removed.", "warning")
        return _onward(request, document)
    form = PairForm(request.POST or None, initial=vars(entry) if entry else None)
    form.fields["answer"].required = not (entry and entry.is_topic)
    removes = "remove" in request.POST
    # After a conflict, both versions may stand until the owner has compared them.
    as_new = "as_new" in request.POST
    if form.is_valid() or removes:
        try:
            repeats = _apply(document, key, None if removes else form.cleaned_data, as_new)
        except ValidationError as error:
            form.add_error(None, error)
        else:
            question = entry.question if entry and removes else form.cleaned_data.get("question")
            verb = "removed" if removes else "saved"
            admin.log_change(request, document, f"The pair {question!r} was {verb}.")
            admin.message_user(request, f"The pair was {verb}.")
            if repeats:
                admin.message_user(request, "The question is now in the list twice.", "warning")
            return _onward(request, document, at_end=not key)
    title = "Change a pair" if key else "Add a pair"
    state = {"exists": bool(entry), "is_stale": key and not entry}
    return _page(request, admin, document, "pair_form", title=title, form=form, **state)


def _apply(
    document: Document, key: str, pair: dict[str, str] | None, may_repeat: bool = False
) -> bool:
    """A change to another pair meanwhile is kept. True if the question is now there twice."""
    for _ in range(TRIES):
        entries = Entries(document.text)
        repeats = bool(pair and entries.repeats(key, pair["question"]))
        if repeats and not may_repeat:
            raise ValidationError(REPEATED)
        if document.rewrite(entries.with_pair(key, **pair) if pair else entries.without(key)):
            return repeats
        document = get_object_or_404(Document, pk=document.pk)
    raise ValidationError("Others are saving this document. Try again.")


def _document(request: HttpRequest, pk: UUID, action: str) -> Document:
    if not may(request, action, Document):
        raise PermissionDenied
    return get_object_or_404(Document, pk=pk)


def _too_long(
    request: HttpRequest, admin: ModelAdmin[Document], document: Document
) -> HttpResponse:
    message = f"With over {MAX_CHARACTERS:,} characters, this can only be edited as a whole."
    admin.message_user(request, message, "warning")
    return redirect("admin:chatweb_knowledge_document_change", document.pk)


def _onward(request: HttpRequest, document: Document, at_end: bool = False) -> HttpResponse:
    if "another" in request.POST and may(request, "change", Document):
        return redirect("admin:chatweb_pair", document.pk)
    # A page past the end shows the last.
    place = {name: request.GET[name] for name in ("q", "page") if request.GET.get(name)}
    query = urlencode({"page": MAX_CHARACTERS} if at_end else place)
    return redirect(f"{reverse('admin:chatweb_pairs', args=[document.pk])}?{query}")


def _page(
    request: HttpRequest,
    admin: ModelAdmin[Document],
    original: Collection | Document,
    template: str,
    **context: Any,
) -> HttpResponse:
    context |= admin.admin_site.each_context(request)
    context |= {
        "original": original,
        "opts": original._meta,
        "may_change": may(request, "change", Document),
    }
    return TemplateResponse(request, f"chatweb/admin/{template}.html", context)
