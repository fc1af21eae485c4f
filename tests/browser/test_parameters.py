"""Each client parameter, input mode and limit, as a visitor meets it."""

import base64
import io
import wave

import pytest
from playwright.async_api import expect

from tests.support import documents
from tests.support.browser import Widget, script_tag

MODES = {"inputModes": ["Image", "Audio", "Document"]}


@pytest.mark.parametrize("where", ["embed", "talk page"])
async def test_the_look(server, site, page, model, where):
    look = {
        "languageCode": "pt-BR",
        "primaryColor": "#ffee00",
        "pageTitle": "<Fern>",
        "helloLabel": "Olá!",
        "helloSubLabel": "Sobre plantas",
        "textAreaPlaceholder": "Sua pergunta",
        "logoImageUrl": f"{model.media}/logo.svg",
        "suggestionButtons": [{"label": "Samambaias", "prompt": "Fale de samambaias"}],
        "customStyles": ".welcome p { color: rgb(1, 2, 3) }",
        "debug": True,
        "theme": "light",
        "strings": {"sent": "Foi"},
    }
    client = await server.client("openai", model.gateway_parameters(), look)
    await page.emulate_media(color_scheme="dark")
    if where == "embed":
        await page.goto(site.page(script_tag(server, client=client)))
        await page.get_by_role("button", name="Abrir").click()
    else:
        await page.goto((await server.session(client))["talkUrl"])
        await expect(page).to_have_title("<Fern>")
    await expect(page.locator("#title")).to_have_text("<Fern>")
    await expect(page.locator(".welcome h3")).to_have_text("Olá!")
    await expect(page.get_by_text("Sobre plantas")).to_have_css("color", "rgb(1, 2, 3)")
    await expect(page.get_by_placeholder("Sua pergunta")).to_have_accessible_name("Mensagem")
    await expect(page.locator(".welcome img")).to_have_js_property("naturalWidth", 640)
    await expect(page.locator(".panel")).to_have_css("background-color", "rgb(255, 255, 255)")
    await expect(page.locator("input[type=file], .switch")).to_have_count(0)
    model.pace = 0.3
    await page.get_by_role("button", name="Samambaias").click()
    bubble = page.locator(".user .bubble")
    await expect(bubble).to_have_text("Fale de samambaias")
    await expect(bubble).to_have_css("background-color", "rgb(255, 238, 0)")
    await expect(bubble).to_have_css("color", "rgb(0, 0, 0)")
    await expect(page.locator(".debug summary")).to_contain_text("first word")
    await expect(page.locator(".debug pre")).to_contain_text("turn.end")
    assert await Widget(page).violations() == []


@pytest.mark.parametrize(
    ("page_language", "browser_language", "data", "expected"),
    [
        ("de-CH", "fr", {}, "Chat öffnen"),
        ("", "fr-CA", {}, "Ouvrir le chat"),
        ("tlh", "tlh", {}, "Open chat"),
        ("de", "fr", {"language": "en", "strings": '{"open": "Ask us"}'}, "Ask us"),
    ],
)
async def test_the_language_follows_the_page_then_the_browser(
    server, site, new_page, client, page_language, browser_language, data, expected
):
    page = await new_page(locale=browser_language)
    await page.goto(site.page(script_tag(server, client=client, **data), lang=page_language))
    await expect(page.locator(".launcher")).to_have_accessible_name(expected)


async def test_right_to_left_with_a_direction_for_each_message(embed):
    widget = await embed(data={"language": "ar"})
    box = widget.root.locator(".box")
    await box.fill("مرحبا")
    await box.press("Enter")
    await expect(widget.root.locator(".user .bubble")).to_have_css("direction", "rtl")
    await expect(widget.root.locator(".bot .bubble p")).to_have_css("direction", "ltr")
    assert (await widget.root.locator(".send").bounding_box())["x"] < (await box.bounding_box())[
        "x"
    ]
    assert await widget.violations() == []


async def test_custom_scripts_get_the_api_but_not_the_admins_origin(
    server, site, page, log_in, model
):
    script = """window.heard = [];
        chatweb.on("message", ({ text }) => heard.push(text));
        chatweb.send("From the script </script>");
        window.stolen = fetch("/admin/", { credentials: "include" }).then((r) => r.text(), () => "refused");"""
    look = {"customScripts": script, "allowedFrameOrigins": [site.origin]}
    client = await server.client("openai", model.gateway_parameters(), look)
    await log_in(server)
    await page.goto((await server.session(client))["talkUrl"])
    await page.wait_for_function("window.heard?.length === 2")
    assert await page.evaluate("Promise.all([heard[0], origin, stolen])") == [
        "From the script </script>",
        "null",
        "refused",
    ]
    await page.goto(site.page(script_tag(server, client=client)))
    await (await Widget(page).open()).ask("Hi")
    assert await page.evaluate("window.heard") is None


@pytest.mark.parametrize("allowed", [True, False])
async def test_allowed_origins_govern_framing_embedding_and_connecting(
    server, site, page, model, allowed
):
    look = {"allowedFrameOrigins": [site.origin if allowed else "https://*.shop.example"]}
    client = await server.client("openai", model.gateway_parameters(), look)
    session, complaints = await server.session(client), []
    page.on("console", lambda message: complaints.append(message.text))
    frame = f"<iframe src='{session['talkUrl']}' width=500 height=500></iframe>"
    await page.goto(site.page(frame + script_tag(server, client=client)), wait_until="networkidle")
    await expect(Widget(page).launcher).to_have_count(int(allowed))
    await expect(Widget(page, page.frame_locator("iframe")).box).to_have_count(int(allowed))
    assert any("allowed sites" in complaint for complaint in complaints) is not allowed
    for origin, admitted in (
        (site.origin, allowed),
        ("null", False),
        ("https://a.shop.example", not allowed),
    ):
        visitor = await server.connect(Origin=origin)
        await visitor.hello(session["accessKey"], ticket="forged")
        assert visitor.frames[0].get("code") == (None if admitted else "origin")


async def test_without_anonymous_visitors_only_a_key_gets_in(server, site, page, model):
    client = await server.client("openai", model.gateway_parameters(), allowAnonymous=False)
    assert (
        await server.http.post(f"{server.url}/talk/v1/sessions", json={"client": client})
    ).status == 403
    await page.goto(
        site.page(script_tag(server, access_key=(await server.session(client))["accessKey"]))
    )
    await (await Widget(page).open()).ask("Hi")


@pytest.mark.parametrize(
    ("limits", "explanation"),
    [
        ({"messagesPerHour": 1}, "in 60 Minuten"),
        ({"messagesPerHourPerAddress": 1}, "in 60 Minuten"),
        ({"messagesPerDay": 1}, " in "),
        ({"maxMessages": 2}, "voll"),
        ({"userInputMaxTokens": 2}, "8 Zeichen"),
    ],
)
async def test_a_limit_is_explained_in_the_visitors_language_and_the_text_is_kept(
    embed, limits, explanation
):
    widget = await embed(limits=limits, data={"language": "de"})
    widget.box, widget.log = widget.root.locator(".box"), widget.root.locator(".log")
    await widget.ask("Eins")
    await widget.send("Noch eine Frage!")
    await expect(widget.root.locator(".refusal")).to_contain_text(explanation)
    await expect(widget.box).to_have_value("Noch eine Frage!")
    await expect(widget.messages).to_have_count(2)


async def choose(widget, button, name, media_type, content):
    async with widget.page.expect_file_chooser() as chooser:
        await widget.press(button)
    await (await chooser.value).set_files({"name": name, "mimeType": media_type, "buffer": content})


async def uploaded(widget, count):
    await expect(widget.root.locator(".chips .chip:not(:has(progress))")).to_have_count(count)
    await expect(widget.root.locator("progress")).to_have_count(0)


async def test_images_by_picker_paste_and_drop(embed, model):
    widget = await embed(look=MODES)
    await choose(widget, "Add an image", "picked.png", "image/png", documents.picture())
    await expect(widget.root.locator(".chip progress")).to_be_visible()
    await widget.box.evaluate(
        """(box, encoded) => {
            const data = (name) => {
                const transfer = new DataTransfer();
                transfer.items.add(new File([Uint8Array.from(atob(encoded), (c) => c.charCodeAt())], name, { type: "image/png" }));
                return transfer;
            };
            box.dispatchEvent(new ClipboardEvent("paste", { clipboardData: data("pasted.png"), bubbles: true }));
            box.dispatchEvent(new DragEvent("drop", { dataTransfer: data("dropped.png"), bubbles: true }));
        }""",
        base64.b64encode(documents.picture()).decode(),
    )
    await uploaded(widget, 3)
    assert await widget.violations() == []
    await widget.press("Remove pasted.png")
    await widget.page.reload()
    await uploaded(widget, 2)
    await widget.ask("Look", "You said: [image_url] [image_url] Look")
    await expect(widget.log.get_by_role("img", name="dropped.png")).to_be_visible()
    assert await widget.violations() == []


async def test_audio_from_a_file_and_from_the_microphone(embed, model):
    widget = await embed(look=MODES, device={"permissions": ["microphone"]})
    await choose(widget, "Add audio", "memo.wav", "audio/wav", documents.sound())
    await widget.press("Record")
    await expect(widget.button("Finish recording")).to_be_visible()
    await widget.page.wait_for_timeout(1000)
    await widget.press("Finish recording")
    await uploaded(widget, 2)
    await widget.press("Send")
    await widget.shows("You said: [input_audio] [input_audio]")
    recording = base64.b64decode(
        model.received[0]["messages"][0]["content"][1]["input_audio"]["data"]
    )
    with wave.open(io.BytesIO(recording)) as sound:
        assert (sound.getframerate(), sound.getnframes() > 4000) == (16_000, True)


async def test_documents_and_what_is_wrong_with_them(embed):
    widget = await embed(look={"inputModes": ["Document"]})
    await expect(widget.button("Add an image")).to_have_count(0)
    for content, cause in (
        (documents.pdf(scanned=True), "Is it a scan?"),
        (documents.pdf(password="x"), "protected by a password"),
        (documents.pdf()[:200], "damaged"),
        (documents.picture(), "not accepted"),
    ):
        await choose(widget, "Add a document", "<i>.pdf", "application/pdf", content)
        await expect(widget.root.locator(".refusal")).to_contain_text(cause)
    await choose(widget, "Add a document", "blåbær.pdf", "application/pdf", documents.pdf())
    await uploaded(widget, 1)
    await widget.ask("Read", "Ferns like shade.")
    await expect(widget.messages.first).to_contain_text("blåbær.pdf")


async def test_thinking_and_research(server, embed, model):
    collection = (await server.api("POST", "collections", {"name": "c"}))["id"]
    await server.api(
        "POST", f"collections/{collection}/documents", {"name": "Ferns", "text": "They like shade."}
    )
    widget = await embed(
        parameters={"knowledgeCollectionId": collection},
        look={"allowThinking": True, "allowResearch": True},
    )
    await widget.press("Think")
    await widget.ask("Hello")
    await expect(widget.log.locator(".thought")).to_be_hidden()
    await expect(widget.log.locator(".thought")).to_contain_text("here is a little")
    await widget.press("Think")
    await widget.press("Research")
    await widget.ask("ferns", "The first result is [1] Ferns")
    await expect(widget.log.locator(".tool")).to_have_text("fernsDone")
    await expect(widget.log.locator(".sources li")).to_have_text("Ferns")
    assert ["reasoning_effort" in body for body in model.received] == [True, False, False]
    assert await widget.violations() == []
