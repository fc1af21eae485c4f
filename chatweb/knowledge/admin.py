from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Count, QuerySet
from django.http import HttpRequest, HttpResponse

from .importing import document_text
from .models import Collection, Document
from .search import search

FILE_TYPES = "PDF, DOCX, XLSX, PPTX, HTML, CSV, Markdown or text."


class ManyFilesInput(forms.FileInput):
    allow_multiple_selected = True


class DocumentsField(forms.FileField):
    widget = ManyFilesInput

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


@admin.register(Collection)
class CollectionAdmin(admin.ModelAdmin[Collection]):
    form = CollectionForm
    change_form_template = "chatweb/admin/collection_form.html"
    list_display = ["name", "document_count"]
    search_fields = ["name"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Collection]:
        return super().get_queryset(request).annotate(size=Count("documents"))

    def get_fields(self, request: HttpRequest, obj: Collection | None = None) -> Any:
        may_edit = obj is None or self.has_change_permission(request, obj)
        return ["name", "uploads"] if may_edit else ["name"]

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        for name, text in form.cleaned_data["uploads"].items():
            form.instance.put(name=name, text=text)

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> HttpResponse:
        if collection := context["original"]:
            question = request.GET.get("question", "")
            context |= {"question": question, "passages": search(collection.pk, question, 5)}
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
class DocumentAdmin(admin.ModelAdmin[Document]):
    form = DocumentForm
    list_display = ["name", "collection", "updated_at"]
    list_filter = ["collection"]
    list_select_related = ["collection"]
    search_fields = ["name"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Document]:
        return super().get_queryset(request).defer("text")

    def get_fields(self, request: HttpRequest, obj: Document | None = None) -> Any:
        may_edit = obj is None or self.has_change_permission(request, obj)
        return ["collection", "name", "url", *["file"] * may_edit, "text"]

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        options = {"assume_scheme": "https"} if db_field.name == "url" else {}
        return super().formfield_for_dbfield(db_field, request, **kwargs, **options)
