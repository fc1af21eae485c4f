import os

from channels.routing import ProtocolTypeRouter, URLRouter
from django.conf import settings
from django.core.asgi import get_asgi_application

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "chatweb.settings")
django_application = get_asgi_application()

from .service.prefix import UnderPrefix  # noqa: E402
from .service.proxy import Application, BehindProxy  # noqa: E402
from .talk.routing import lifespan, refuse_other_sockets, websocket_urlpatterns  # noqa: E402

__all__ = ["application"]

application: Application = BehindProxy(
    ProtocolTypeRouter(
        {
            "http": django_application,
            "websocket": URLRouter([*websocket_urlpatterns, refuse_other_sockets]),
            "lifespan": lifespan,
        }
    )
)
if settings.FORCE_SCRIPT_NAME:
    application = UnderPrefix(application)
