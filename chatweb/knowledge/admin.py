from typing import Any, TypeVar

from django import forms
from django.contrib import admin
from django.db import transaction
from django.db.models import Func, IntegerField, Model, OuterRef, QuerySet, Subquery
from django.http import HttpRequest, HttpResponse
from django.urls import URLPattern

from chatweb.permissions import may
from chatweb.vendors.retrieval import SURE

from . import editor
from .importing import document_text
from .indexing import status
from .models import Collection, Document, Leftover
from .search import matches

FILE_TYPES = "PDF, DOCX, XLSX, PPTX, HTML, CSV, Markdown or text."

M = TypeVar("M", bound=Model)


class Unlocked(admin.ModelAdmin[M]):
    """Django's transaction around a form would lock SQLite while files are read and indexed."""

    def changeform_view(
        self,
        request: HttpRequest,
        object_id: str | None = None,
        form_url: str = "",
        extra_context: dict[str, Any] | None = None,
    ) -> HttpResponse:
        view = self._changeform_view  # type: ignore[attr-defined]
        return view(request, object_id, form_url, extra_context)  # type: ignore[no-any-return]

    def get_urls(self) -> list[URLPattern]:
        routes = super().get_urls()
        for route in routes:
            if route.name and route.name.endswith(("_add", "_change")):
                route.callback = transaction.non_atomic_requests(route.callback)
        return routes


class ManyFilesInput(forms.FileInput):
    allow_multiple_selected = True


class DocumentsField(forms.FileField):
    widget = ManyFilesInput

    def __init__(self, **options: Any) -> None:
        # The reader refuses an empty file too, and says which one it is.
        super().__init__(allow_empty_file=True, **options)

    def clean(self, data: Any, initial: Any = None) -> dict[str, str]:
        files = [super(DocumentsField, self).clean(file) for file in data or ()]
        return {file.name: document_text(file) for file in files}


class CollectionForm(forms.ModelForm[Collection]):
    uploads = DocumentsField(
        label="Add files",
        help_text=f"{FILE_TYPES} A file replaces the document of the same name.",
        required=False,
        max_length=200,
    )
    request: HttpRequest

    def clean_uploads(self) -> dict[str, str]:
        uploads: dict[str, str] = self.cleaned_data["uploads"]
        for name in uploads:
            replaces = Document.objects.filter(collection=self.instance.pk, name=name).exists()
            if not may(self.request, "change" if replaces else "add", Document):
                verb = "replace" if replaces else "add"
                self.add_error("uploads", f"{name}: You may not {verb} documents.")
        return uploads


@admin.register(Collection)
class CollectionAdmin(Unlocked[Collection]):
    form = CollectionForm
    change_form_template = "chatweb/admin/collection_form.html"
    list_display = ["name", "document_count"]
    search_fields = ["name"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Collection]:
        documents = Document.objects.filter(collection=OuterRef("pk")).order_by()
        size = documents.values(size=Func("name", function="COUNT", output_field=IntegerField()))
        return super().get_queryset(request).annotate(size=Subquery(size))

    def get_fields(self, request: HttpRequest, obj: Collection | None = None) -> Any:
        may_edit = obj is None or self.has_change_permission(request, obj)
        may_upload = may(request, "add", Document) or (obj and may(request, "change", Document))
        return ["name", "uploads"] if may_edit and may_upload else ["name"]

    def get_form(
        self, request: HttpRequest, obj: Any = None, change: bool = False, **kwargs: Any
    ) -> Any:
        form = super().get_form(request, obj, change, **kwargs)
        return type(form.__name__, (form,), {"request": request})

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        """Django's confirmation page would load and list every document and passage."""
        chosen = list(objs)
        documents = Document.objects.filter(collection__in=chosen).count()
        lacking = {"document"} if documents and not may(request, "delete", Document) else set()
        users = [
            f"Gateway: {gateway}" if may(request, "view", type(gateway)) else "A gateway"
            for collection in chosen
            for gateway in collection.gateways.all()
        ]
        counts = {"collections": len(chosen), "documents": documents}
        return [str(collection) for collection in chosen], counts, lacking, users

    def delete_queryset(self, request: HttpRequest, queryset: QuerySet[Collection]) -> None:
        for collection in queryset:
            collection.delete()

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        for name, text in form.cleaned_data["uploads"].items():
            form.instance.put(name=name, text=text)

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> HttpResponse:
        context["may_read"] = may(request, "view", Document)
        if (collection := context["original"]) and context["may_read"]:
            question = request.GET.get("question", "")
            context |= {"question": question, "matches": matches(collection.pk, question, 5)}
            context |= {"status": status(collection.pk), "sure": SURE}
        return super().render_change_form(request, context, *args, **kwargs)

    @admin.display(description="documents", ordering="size")
    def document_count(self, collection: Any) -> int:
        return int(collection.size)


class DocumentForm(forms.ModelForm[Document]):
    file = forms.FileField(required=False, help_text=f"Replaces the text. {FILE_TYPES}")
    text = forms.CharField(
        widget=forms.Textarea({"class": "vLargeTextField", "rows": 20}),
        help_text="Markdown. Each heading starts a passage.",
        required=False,
    )

    def clean(self) -> dict[str, Any] | None:
        if file := self.cleaned_data.get("file"):
            self.cleaned_data["text"] = document_text(file)
        elif not self.cleaned_data.get("text") and not self.errors:
            raise forms.ValidationError("Write a text or choose a file.")
        return super().clean()


@admin.register(Document)
class DocumentAdmin(Unlocked[Document]):
    form = DocumentForm
    change_form_template = "chatweb/admin/document_form.html"
    list_display = ["name", "collection", "updated_at"]
    list_filter = ["collection"]
    list_select_related = ["collection"]
    search_fields = ["name"]

    def get_urls(self) -> list[URLPattern]:
        return editor.routes(self) + super().get_urls()

    def get_queryset(self, request: HttpRequest) -> QuerySet[Document]:
        return super().get_queryset(request).defer("text")

    def get_fields(self, request: HttpRequest, obj: Document | None = None) -> Any:
        may_edit = obj is None or self.has_change_permission(request, obj)
        return ["collection", "name", "url", *["file"] * may_edit, "text"]

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        """Django's confirmation page would load and list every passage."""
        names = [str(document) for document in objs]
        return names, {"documents": len(names)}, set(), []

    def delete_queryset(self, request: HttpRequest, queryset: QuerySet[Document]) -> None:
        chosen = queryset.values_list("pk", "collection")
        Leftover.add(*(Leftover(document_id=pk, collection_id=owner) for pk, owner in chosen))

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        options = {"assume_scheme": "https"} if db_field.name == "url" else {}
        return super().formfield_for_dbfield(db_field, request, **kwargs, **options)
