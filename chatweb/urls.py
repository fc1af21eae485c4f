from django.contrib import admin
from django.urls import include, path
from django.views.generic import RedirectView

from .clients.admin.login import ThrottledLoginForm
from .conf import conf

admin.site.site_header = admin.site.site_title = "chatweb"
admin.site.index_title = "Your chats"
admin.site.index_template = "chatweb/admin/index.html"
admin.site.login_form = ThrottledLoginForm
admin.site.site_url = "/demo/" if conf.DEMO else None

urlpatterns = [
    path("", RedirectView.as_view(url="/demo/" if conf.DEMO else "/admin/")),
    path("admin/", admin.site.urls),
    path("", include("chatweb.routes")),
]
if conf.DEMO:
    urlpatterns.append(path("demo/", include("chatweb.sandbox.urls")))
