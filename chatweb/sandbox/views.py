"""The demo site, and the manual that its bot cites."""

import mimetypes

from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import render
from django.utils.safestring import mark_safe

from chatweb import paths
from chatweb.clients import links

from .demo_data import TOURS, demo_id


def site(request: HttpRequest, vendor: str = "knowledge") -> HttpResponse:
    if vendor not in TOURS:
        raise Http404
    tag = links.script_tag(request, client=demo_id("client", vendor))
    context = {"vendor": vendor, "tours": TOURS, "tour": TOURS[vendor], "script_tag": tag}
    return render(request, "chatweb/demo/site.html", context)


def manual(request: HttpRequest, name: str) -> HttpResponseBase:
    from markdown_it import MarkdownIt

    page = paths.DOCS / name
    if page not in paths.DOCS.iterdir():
        raise Http404
    if page.suffix != ".md":
        return HttpResponse(page.read_bytes(), mimetypes.guess_type(name)[0])
    text = page.read_text("utf-8")
    html = MarkdownIt("js-default").render(text)
    context = {"title": text.partition("\n")[0].lstrip("# "), "html": mark_safe(html)}  # noqa: S308
    return render(request, "chatweb/demo/manual.html", context)
