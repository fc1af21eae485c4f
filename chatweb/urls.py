from django.conf import settings
from django.contrib import admin
from django.urls import include, path
from django.views.generic import RedirectView

from . import admin_pages
from .clients.admin.login import ThrottledLoginForm
from .conf import conf
from .home import directory, page

admin.site.site_header = admin.site.site_title = "chatweb"
admin.site.index = page.index  # type: ignore[method-assign,assignment]
admin.site.enable_nav_sidebar = False
admin.site.login_form = ThrottledLoginForm
admin.site.site_url = f"{settings.FORCE_SCRIPT_NAME or ''}/demo/" if conf.DEMO else None
admin_pages.add_routes(directory.routes)

urlpatterns = [
    path(
        "", RedirectView.as_view(pattern_name="chatweb_demo:home" if conf.DEMO else "admin:index")
    ),
    path("admin/", admin.site.urls),
    path("", include("chatweb.routes")),
]
if conf.DEMO:
    urlpatterns.append(path("demo/", include("chatweb.sandbox.urls")))
