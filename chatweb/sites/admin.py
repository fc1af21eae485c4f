from typing import Any

from django import forms
from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.core.paginator import Paginator
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern, path
from django.views.decorators.http import require_POST

from chatweb.knowledge.models import Document
from chatweb.permissions import may

from . import access, rounds
from .models import Fate, Site, first_address
from .progress import progress

PAGES_SHOWN = 100


class SiteForm(forms.ModelForm[Site]):
    def clean_url(self) -> str:
        url = first_address(self.cleaned_data["url"])
        collection = self.cleaned_data.get("collection")
        if collection and rounds.find(collection, url):
            raise forms.ValidationError("The collection has this website already.")
        return url


@admin.register(Site)
class SiteAdmin(admin.ModelAdmin[Site]):
    form = SiteForm
    change_form_template = "chatweb/admin/site_form.html"
    fields = ["collection", "url", "max_pages", "refresh_hours"]
    list_display = ["url", "collection", "status", "pages", "read_at"]
    list_select_related = ["collection"]
    search_fields = ["url"]

    def has_add_permission(self, request: HttpRequest) -> bool:
        return access.may_add(request)

    def has_change_permission(self, request: HttpRequest, obj: Site | None = None) -> bool:
        return access.may_change(request)

    def has_delete_permission(self, request: HttpRequest, obj: Site | None = None) -> bool:
        return access.may_delete(request)

    def get_readonly_fields(self, request: HttpRequest, obj: Site | None = None) -> list[str]:
        return ["collection", "url"] if obj else []

    def get_urls(self) -> list[URLPattern]:
        view = self.admin_site.admin_view(require_POST(self.refresh))
        route = path("<uuid:pk>/refresh/", view, name="chatweb_sites_site_refresh")
        return [route, *super().get_urls()]

    def refresh(self, request: HttpRequest, pk: Any) -> HttpResponse:
        if not self.has_change_permission(request):
            raise PermissionDenied
        if (site := self.get_object(request, str(pk))) is None:
            raise Http404
        rounds.refresh(site)
        self.log_change(request, site, "Refreshed.")
        return redirect("admin:chatweb_sites_site_change", pk)

    def save_model(self, request: HttpRequest, obj: Site, form: Any, change: bool) -> None:
        if not change:
            obj.save()
        elif form.changed_data:
            obj.save(update_fields=form.changed_data)
        else:
            return
        rounds.refresh(obj)

    def response_add(
        self, request: HttpRequest, obj: Site, post_url_continue: str | None = None
    ) -> HttpResponse:
        if "_save" in request.POST and self.has_view_permission(request):
            return redirect("admin:chatweb_sites_site_change", obj.pk)
        return super().response_add(request, obj, post_url_continue)

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        """Django's confirmation page would list every address, and no document."""
        sites = list(objs)
        counts = {"websites": len(sites), "documents": sum(site.page_count() for site in sites)}
        return [str(site) for site in sites], counts, set(), []

    def delete_queryset(self, request: HttpRequest, queryset: QuerySet[Site]) -> None:
        for site in queryset:
            site.delete()

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> HttpResponse:
        if site := context["original"]:
            fate = request.GET.get("fate", "")
            pages = site.pages.defer("draft", "links").order_by("depth", "pk")
            pages = pages.filter(fate=fate) if fate in Fate.values else pages
            context |= {
                "state": progress(site),
                "chosen_fate": fate,
                "page_list": Paginator(pages, PAGES_SHOWN).get_page(request.GET.get("page")),
                "may_refresh": access.may_change(request),
                "may_read": may(request, "view", Document),
            }
        return super().render_change_form(request, context, *args, **kwargs)

    @admin.display(description="pages")
    def pages(self, site: Site) -> int:
        return site.page_count()
