"""Everything under a path prefix, behind a real nginx that strips it or does not."""

import re

import pytest
from django.test.utils import override_script_prefix
from playwright.async_api import expect

from chatweb.clients import links
from chatweb.clients.connection import new_context
from chatweb.routes import api, talk
from chatweb.service.prefix import ROOTS, whole_path
from tests.support.browser import Widget
from tests.support.services import Nginx
from tests.support.waiting import eventually


@pytest.mark.parametrize(
    ("prefix", "strip"), [("/support/chat", False), ("/support/chat", True), ("/talk", True)]
)
async def test_everything_works_under_a_prefix(new_server, new_page, site, model, prefix, strip):
    nginx = Nginx([], prefix, strip)
    base = nginx.url
    server = await new_server(CHATWEB_PUBLIC_URL=base).start("-m", "chatweb", "demo")
    nginx.servers.append(server)
    assert "no issues" in await server.command("check", "--deploy", "--fail-level=WARNING")
    page = await new_page(ignore_https_errors=True)
    failed, frames = [], []
    page.context.on("response", lambda r: r.status >= 400 and failed.append((r.status, r.url)))
    page.on("websocket", lambda s: s.on("framereceived", lambda frame: frames.append(frame)))

    async with nginx:
        home = await page.goto(f"{base}/")
        assert page.url == f"{base}/demo/"
        assert "strict-transport-security" not in await home.all_headers()
        demo = await Widget(page).open()
        await demo.ask("How do I create an API key?", "create_api_key")
        assert "create_api_key" in "".join(frames)
        assert f'"{base}/demo/manual/api.md' in "".join(frames)

        await page.goto(f"{base}/admin")
        await page.get_by_label("Username").fill("admin")
        await page.get_by_label("Password").fill(re.search(r"Password: +(\w+)", server.log)[1])
        await page.get_by_role("button", name="Log in").click()
        await expect(page.get_by_role("link", name="View site")).to_have_attribute(
            "href", f"{prefix}/demo/"
        )
        await expect(page.locator("#header")).to_have_css("display", "flex")

        client = await server.client("openai", model.gateway_parameters())
        await page.goto(f"{base}/admin/chatweb_clients/chatclient/{client}/change/")
        await page.get_by_label("Greeting:", exact=True).fill("Hello, gardener")
        await expect(page.locator("aside .welcome h3")).to_have_text("Hello, gardener")
        await page.get_by_role("button", name="Save and continue editing").click()
        await expect(page.locator(".messagelist")).to_contain_text("changed successfully")
        assert {(c["name"], c["path"], c["secure"]) for c in await page.context.cookies()} == {
            (name, f"{prefix}/", True) for name in ("chatweb_admin", "chatweb_csrf")
        }
        tag = re.search(
            "<script.*</script>", await page.locator(".chatweb-copy").first.inner_text()
        )[0]
        forged = await page.request.post(f"{base}/admin/logout/", headers={"Origin": site.origin})
        assert forged.status == 403

        await page.goto(f"{base}/api/v1/docs")
        await page.get_by_role("button", name="Authorize", exact=True).click()
        await page.locator(".auth-container input").first.fill(server.api_key)
        await page.locator(".auth-container button.authorize").first.click()
        await page.locator(".close-modal").click()
        await page.locator(".opblock-get .opblock-summary-control").first.click()
        await page.get_by_role("button", name="Try it out").click()
        async with page.expect_response(f"{base}/api/v1/ai-gateways/") as tried:
            await page.get_by_role("button", name="Execute").click()
        assert "openai gateway" in await (await tried.value).text()

        session = await server.session(client)
        assert session["talkUrl"] == f"{base}/www/web-chat-clients/{session['accessKey']}"
        await page.goto(session["talkUrl"])
        await Widget(page).ask("On the talk page")
        await page.goto(re.search(r"Talk page +(\S+)", server.log)[1])
        await expect(Widget(page).box).to_be_visible()

        await page.goto(site.page(tag))
        await (await Widget(page).open()).ask("Over the socket")
        assert "Over the socket" in "".join(frames)
        await page.route_web_socket("**/ws/v1/chat", lambda socket: socket.close())
        async with page.expect_request(f"{base}/talk/v1/stream"):
            await page.reload()
        await Widget(page).ask("Over HTTP")

        await page.goto(f"{base}/admin/")
        await page.get_by_role("link", name="Open the inbox").click()
        await expect(page.locator(".rows")).to_have_attribute("aria-busy", "false")
        await eventually(lambda: '{"type":"beat"}' in frames)

        await page.goto(f"{base}/admin/")
        await page.get_by_role("button", name="Log out").click()
        await page.get_by_role("link", name="Log in again").wait_for()
        assert session["accessKey"] not in (nginx.folder / "chatweb.log").read_text()
    # A browser asks the host's root for an icon by itself.
    assert [failure for failure in failed if not failure[1].endswith("/favicon.ico")] == []
    assert "Traceback" not in server.log


@pytest.mark.parametrize("prefix", ["/a/b", "/w", "/talk", "/api", "/admin", "/api/v1", "/static"])
@pytest.mark.parametrize(
    "path",
    ["/widget.js", "/talk/v1/stream", "/api/v1/docs", "/admin/login/", "/static/admin/a.css"],
)
def test_a_prefix_may_look_like_one_of_our_own_paths(prefix, path):
    assert whole_path(prefix, prefix + path) == prefix + path
    # The one case that a path alone cannot tell apart.
    if (prefix, path) != ("/static", "/static/admin/a.css"):
        assert whole_path(prefix, path) == prefix + path


def test_the_roots_of_all_routes_are_known():
    routes = (str(route.pattern) for route in (*api.urlpatterns, *talk.urlpatterns))
    assert {route.lstrip("^").partition("/")[0] for route in routes} <= ROOTS


@pytest.mark.parametrize(
    ("public", "mount", "expected"),
    [
        ("https://a.example/", "/chat", "https://a.example/chat"),
        ("https://a.example/chat", "/chat", "https://a.example/chat"),
        ("https://a.example/app", "/chat", "https://a.example/app/chat"),
        ("https://a.example/app", "/app/chat", "https://a.example/app/chat"),
        ("https://a.example/webchat", "/chat", "https://a.example/webchat/chat"),
        ("https://chat", "/chat", "https://chat/chat"),
    ],
)
def test_a_mounted_chatweb_says_its_prefix_once(settings, public, mount, expected):
    settings.CHATWEB_PUBLIC_URL = public
    with override_script_prefix(mount):
        assert f'src="{expected}/widget.js"' in links.script_tag(None)


def test_adapters_get_an_origin(settings):
    settings.CHATWEB_PUBLIC_URL = "https://Shop.example:443/support/chat"
    assert new_context(None).public_url == "https://shop.example"
