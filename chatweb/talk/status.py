"""What a load balancer and a monitor ask."""

from django.db import Error, connection
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.utils.crypto import constant_time_compare
from django.views.decorators.cache import never_cache
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from chatweb import database, metrics
from chatweb.conf import conf
from chatweb.conversations.hub import current_hub


@never_cache
async def health(request: HttpRequest) -> HttpResponse:
    return HttpResponse("ok\n", "text/plain")


@never_cache
async def ready(request: HttpRequest) -> HttpResponse:
    hub = await current_hub()
    checks = {
        "accepting": not hub.services.closing,
        "database": await database.read(_database_answers),
    }
    if hub.relay:
        checks["redis"] = await hub.relay.works()
    return JsonResponse(checks, status=200 if all(checks.values()) else 503)


@never_cache
def prometheus(request: HttpRequest) -> HttpResponse:
    if not conf.METRICS_TOKEN:
        raise Http404
    given = request.headers.get("Authorization", "")
    if not constant_time_compare(given, f"Bearer {conf.METRICS_TOKEN}"):
        return HttpResponse(status=401, headers={"WWW-Authenticate": "Bearer"})
    return HttpResponse(generate_latest(metrics.registry), CONTENT_TYPE_LATEST)


def _database_answers() -> bool:
    try:
        with connection.cursor() as cursor:
            cursor.execute("SELECT 1")
    except Error:
        return False
    return True
