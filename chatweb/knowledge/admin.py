from django.contrib import admin

from .models import Collection, Document


@admin.register(Collection)
class CollectionAdmin(admin.ModelAdmin[Collection]):
    search_fields = ["name"]


@admin.register(Document)
class DocumentAdmin(admin.ModelAdmin[Document]):
    list_display = ["name", "collection", "updated_at"]
    list_filter = ["collection"]
    search_fields = ["name"]
