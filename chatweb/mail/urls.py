"""The page on which whoever got a mail stops the next."""

import base64
import contextlib

import msgspec
from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_exempt

from chatweb import crypto, locales
from chatweb.clients.models import ChatClient, meter

from .replies import Recipient


@csrf_exempt
@never_cache
def stop(request: HttpRequest, token: str) -> HttpResponse:
    """Only a POST acts, since mail scanners open every link."""
    try:
        to = crypto.unseal(base64.urlsafe_b64decode(f"{token}=="), Recipient)
    except (ValueError, crypto.LostKey, msgspec.DecodeError):
        raise Http404 from None
    if done := request.method == "POST":
        with contextlib.suppress(meter.OverQuota), transaction.atomic():
            meter.charge([to.stop])
    language = locales.choose([request.GET.get("language", "")])
    words = locales.strings(language)
    label = words["remove"].replace("{name}", to.address)
    context = {"language": language, "label": label, "confirm": words["confirm"]}
    client = ChatClient.objects.filter(pk=to.client).first()
    context["title"] = client.title if client else ""
    context["done"] = words["toolOk"] if done else ""
    return render(request, "chatweb/stop_mail.html", context)


app_name = "chatweb_mail"
urlpatterns = [path("talk/v1/mail/<slug:token>", stop, name="stop")]
