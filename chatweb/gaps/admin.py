from django.contrib import admin
from django.shortcuts import redirect
from django.urls import path

from chatweb import admin_pages

admin_pages.add_routes(
    lambda: [
        path(
            "questions/",
            admin.site.admin_view(lambda request: redirect("admin:index")),
            name="chatweb_gaps",
        )
    ]
)
