from tests.support.browser import Widget, script_tag
from tests.support.model import held


async def test_the_http_fallback_streams_through_gzip_middleware(
    new_server, tmp_path, page, site, model
):
    (tmp_path / "packing.py").write_text(
        "from chatweb.settings import *\nMIDDLEWARE.append('django.middleware.gzip.GZipMiddleware')"
    )
    server = await new_server(DJANGO_SETTINGS_MODULE="packing").start()
    schema = await server.http.get(f"{server.url}/api/v1/schema")
    assert schema.headers["Content-Encoding"] == "gzip"
    client = await server.client("openai", model.gateway_parameters())
    await page.route_web_socket("**/ws/v1/chat", lambda socket: socket.close())
    await page.goto(site.page(script_tag(server, client=client)))
    widget = await Widget(page).open()
    gate = held(model)
    await widget.send("Go")
    await widget.shows("First half,")
    gate.set()
    await widget.shows("First half, second half.")
