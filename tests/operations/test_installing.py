"""The wheel, and the manual's own examples."""

import json
import re
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

from chatweb import paths
from tests.support.browser import Widget, chromium
from tests.support.inbox import Inbox
from tests.support.scripted import Reply
from tests.support.services import free_port

UV = Path(sys.executable).with_name("uv")
FIXTURES = Path(__file__).parents[1] / "fixtures"


def code_blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (paths.DOCS / page).read_text(), re.DOTALL)


@pytest.mark.timeout(600)
async def test_the_wheel_runs_by_itself_and_names_a_missing_extra(new_server, tmp_path, model):
    python = tmp_path / "venv/bin/python"

    def uv(*arguments):
        subprocess.run([UV, "-q", *arguments], check=True, cwd=tmp_path)

    uv("build", "--wheel", "--out-dir", tmp_path, paths.ROOT)
    uv("venv", "--python", sys.executable, "venv")
    uv(
        "pip",
        "install",
        "-p",
        python,
        "-c",
        paths.ROOT / "requirements/run.txt",
        *tmp_path.glob("*.whl"),
    )
    server = new_server(PATH="")
    server.python = python
    await server.start("-m", "chatweb", "demo")
    assert str(tmp_path) in await server.shell("import chatweb; print(chatweb.__file__)")
    async with chromium() as browser:
        page = await browser.new_page()
        await page.goto(f"{server.url}/demo/")
        await (await Widget(page).open()).ask("How do I create an API key?", "create_api_key")
    await server.stop()

    await server.start()
    visitor = await server.chat(
        "openai",
        model.gateway_parameters(),
        look={"inputModes": ["Image", "Document"], "languageCode": "de"},
    )
    assert (await visitor.say("Hi"))["status"] == "ok"
    assert (
        "Senden"
        in await (
            await server.http.post(f"{server.url}/talk/v1/config", json={"key": visitor.key})
        ).text()
    )
    for path in ("admin/login/", "static/chatweb/admin.js", "api/v1/schema"):
        assert (await server.http.get(f"{server.url}/{path}")).status == 200
    assert (
        "pip install '.[files]'"
        in (await server.upload(visitor.key, "a.pdf", b"%PDF-1.4"))["message"]
    )
    with pytest.raises(AssertionError, match="needs the redis extra"):
        await server.command("check", REDIS_URL="redis://127.0.0.1:9")


async def test_the_manuals_adapter_is_found_through_its_entry_point(new_server, tmp_path, scripted):
    [source], [declaration] = (
        code_blocks("adapters.md", "python"),
        code_blocks("adapters.md", "toml"),
    )
    assert len(source.splitlines()) < 60
    (tmp_path / "parrot.py").write_text(source)
    (tmp_path / "parrot-1.dist-info").mkdir()
    (tmp_path / "parrot-1.dist-info/METADATA").write_text("Name: parrot\nVersion: 1\n")
    (tmp_path / "parrot-1.dist-info/entry_points.txt").write_text(
        declaration.replace("project.entry-points.", "").replace('"', "")
    )
    scripted.reply = lambda body: Reply(
        [{"thread": "t1", "text": f"{body['text']} in {body['thread'] or 'a new thread'}"}]
    )

    server = await new_server(PYTHONPATH=str(tmp_path)).start()
    visitor = await server.chat("parrot", {"baseAddress": scripted.address, "apiKey": "k"})
    await visitor.say("Hi")
    await visitor.press("Again")
    assert visitor.texts("bot") == ["Hi in a new thread", "repeat in t1"]


async def test_the_manuals_steps_mount_chatweb_in_a_project(new_server, tmp_path, model):
    subprocess.run(
        [sys.executable, "-m", "django", "startproject", "mysite", tmp_path], check=True, env={}
    )
    settings, urls, asgi, view = code_blocks("django.md", "python")
    settings += """
TEMPLATES[0]["DIRS"] = [BASE_DIR]
CHATWEB_PRIVATE_HOSTS = ["127.0.0.1"]
DATABASES["default"]["ATOMIC_REQUESTS"] = True
MIDDLEWARE.append("django.contrib.auth.middleware.LoginRequiredMiddleware")
LOGIN_URL = "/admin/login/"
"""
    urls += f"{view}\nurlpatterns.append(path('help/<client_id>', help_page))"
    for name, addition in {"settings": settings, "urls": urls, "asgi": asgi}.items():
        with (tmp_path / f"mysite/{name}.py").open("a") as file:
            file.write(addition)
    (tmp_path / "help.html").write_text("<!doctype html>" + code_blocks("django.md", "django")[0])

    server = new_server(DJANGO_SETTINGS_MODULE="mysite.settings", PYTHONUNBUFFERED="1")
    await server.command("migrate")
    client = await server.shell(
        "User.objects.create_superuser('owner', password='password', first_name='Åse');"
        f"g = Gateway(name='g'); g.configure('openai', {model.gateway_parameters()}); g.save();"
        "print(ChatClient.objects.create(name='Help', gateway=g, history='review').pk)"
    )
    server.port = free_port()
    await server.start("manage.py", "runserver", "--noreload", port_flag=())
    async with chromium() as browser:
        page, sockets = await browser.new_page(), []
        page.on(
            "websocket",
            lambda socket: socket.on("framereceived", lambda frame: sockets.append(frame)),
        )
        await page.goto(f"{server.url}/help/{client}")
        await page.get_by_label("Username").fill("owner")
        await page.get_by_label("Password").fill("password")
        await page.get_by_role("button", name="Log in").click()
        await (await Widget(page).open()).ask("Hi")
        await page.reload()
        await Widget(page).shows("You said: Hi")
        await page.goto(f"{server.url}/admin/chatweb_clients/chatclient/{client}/change/")
        await page.locator("aside .welcome").wait_for()
        assert "/chat/widget.js" in await page.locator(".chatweb-copy").inner_text()
        await page.get_by_role("link", name="Inbox").click()
        inbox = Inbox(page)
        await inbox.view("With the bot")
        await inbox.open_first()
        await inbox.send("A person here.")
        await inbox.shows("Åse joined the chat")
    assert '{"type":"beat"}' in sockets
    assert any("You said" in frame for frame in sockets)
    assert "Åse" in model.received[0]["messages"][0]["content"]


@pytest.mark.parametrize("archive", ["release-0.1.tar.gz"])
async def test_the_data_of_each_release_opens_whole(new_server, tmp_path, model, archive):
    """Never remake a release's archive. `expected.json` in it says what that release showed."""
    with tarfile.open(FIXTURES / archive) as backup:
        backup.extractall(tmp_path / "data", filter="data")
    expected = json.loads((tmp_path / "data/expected.json").read_text())
    server = await new_server().start()
    server.api_key = expected["apiKey"]

    def holds(new, old):
        if isinstance(old, dict):
            return all(holds(new[name], value) for name, value in old.items())
        return (
            len(new) == len(old) and all(map(holds, new, old))
            if isinstance(old, list)
            else new == old
        )

    for route, answer in expected["api"].items():
        assert holds(await server.api("GET", route), answer), route
    assert (
        json.loads(
            await server.shell(
                "import json; print(json.dumps({g.vendor: g.secrets for g in Gateway.objects.all()}))"
            )
        )
        == expected["secrets"]
    )
    assert await server.api(
        "POST", f"collections/{expected['collection']}/query", {"term": "shade"}
    )
    # The archive's gateways point at a port that is nobody's now.
    here = await server.gateway("openai", model.gateway_parameters())
    for chat in expected["chats"]:
        await server.change_client(chat["client"], aiGatewayId=here)
        visitor = await server.visit(chat["key"])
        assert holds(visitor.of_type("snapshot")[0]["messages"], chat["messages"])
        assert (await visitor.say("Still there?"))["status"] == "ok"
    assert all(part in str(model.received) for part in ("Owns a fern.", "Åse", "Ferns like shade."))


def test_the_manuals_links_lead_somewhere():
    for page in (
        paths.ROOT / "README.md",
        paths.ROOT / "CONTRIBUTING.md",
        *paths.DOCS.glob("*.md"),
    ):
        prose = re.sub(r"`[^`\n]*`", "", page.read_text())
        for target, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", prose):
            assert (page.parent / target).exists(), (page.name, target)
            if anchor:
                headings = re.findall(r"^#+ (.+)", (page.parent / target).read_text(), re.MULTILINE)
                assert anchor in [
                    re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings
                ], anchor


def test_lock_files_name_no_registry():
    for lock in (*paths.ROOT.glob("requirements/*.txt"), paths.ROOT / "widget/package-lock.json"):
        assert not re.search(r'"resolved"|index-url|find-links|@ http', lock.read_text()), lock
