from django.contrib import admin
from django.urls import URLPattern, path

from chatweb import admin_pages

from . import page


def _routes() -> list[URLPattern]:
    return [path("chatweb/", admin.site.admin_view(page.show), name="chatweb_home")]


admin_pages.add_routes(_routes)
admin_pages.add_link("chatweb_home", "Overview", "admin:chatweb_home", page.sees_chats)
