"""The owner's form before the chat, and forms that a bot asks for."""

import json

import pytest
from playwright.async_api import expect

from chatweb import locales
from tests.support.browser import PHONE
from tests.support.desk import HANDOFF
from tests.support.inbox import Inbox
from tests.support.model import calls, says
from tests.support.waiting import eventually

from .test_host_scripts import LIBRARIES, load
from .test_network import Line

NAME = {"name": "name", "label": "Name <b>", "required": True}
EMAIL = {"name": "email", "label": "E-mail", "kind": "email", "required": True}
SHORT = {"title": "About you", "fields": [NAME, EMAIL]}
FULL = {
    "title": "About you",
    "fields": [
        NAME,
        EMAIL,
        {"name": "phone", "label": "Phone", "kind": "phone"},
        {"name": "constructor", "label": "Plants", "kind": "number"},
        {"name": "day", "label": "Day", "kind": "date"},
        {"name": "topic", "label": "Topic", "kind": "choice", "options": ["Roses", "Tools"]},
    ],
}
SUGGESTED = {"suggestionButtons": [{"label": "Prices", "prompt": "Prices?"}]}


def field(widget, label):
    return widget.page.locator(".form").last.get_by_label(label)


async def answer(widget, email="ann@example.com"):
    await field(widget, "Name").fill("Ann")
    await field(widget, "E-mail").fill(email)
    await field(widget, "E-mail").press("Enter")


async def complains(widget, label, text):
    await expect(field(widget, label)).to_have_accessible_description(text)
    await expect(field(widget, label)).to_be_focused()
    await expect(field(widget, label)).to_be_in_viewport(ratio=1)


@pytest.mark.parametrize("device", [None, PHONE])
async def test_the_form_comes_before_the_chat_and_loses_nothing(embed, model, device):
    widget = await embed(device=device, look={"form": FULL} | SUGGESTED)
    page = widget.page
    await widget.shows("Your answers go to this site.")
    await expect(widget.box.or_(widget.button("Prices"))).to_have_count(0)
    await page.evaluate("chatweb.send('Where is my order?')")
    await expect(page.locator(".box")).to_have_value("Where is my order?")
    await widget.press("Submit")
    await complains(widget, "Name", "This field is required.")
    await field(widget, "Plants").fill("1,500")
    await field(widget, "Day").press("1")
    await answer(widget)
    await complains(widget, "Day", "Enter a full date.")
    await field(widget, "Day").fill("2027-05-31")
    await field(widget, "Topic").select_option("Tools")
    await widget.press("Submit")
    await complains(widget, "Plants", "Enter a number, without thousands separators.")
    assert await widget.violations() == []

    await page.reload()
    await expect(field(widget, "Plants")).to_have_value("1,500")
    await field(widget, "Plants").fill("1500")
    await widget.press("Submit")
    await expect(widget.box).to_have_value("Where is my order?")
    await expect(page.locator(".form, .refusal:not(:empty)")).to_have_count(0)
    await widget.ask("Hi")
    assert all(text in json.dumps(model.received[-1]) for text in ("1500", "2027-05-31", "Tools"))
    await page.reload()
    await widget.shows("You said: Hi")
    await widget.clear()
    await expect(field(widget, "Name")).to_have_value("")
    await answer(widget)
    await widget.ask("Again")


async def test_answers_given_offline_are_sent_once_after_a_reload(embed, page):
    line = await Line().install(page)
    widget = await embed(on=page, look={"form": SHORT})
    await field(widget, "Name").wait_for()
    await line.cut()
    await answer(widget, "ann@")
    await field(widget, "E-mail").press("Enter")
    await expect(widget.button("Sending…")).to_be_disabled()
    outbox = "Object.entries(sessionStorage).find(([name]) => name.endsWith(':outbox'))[1]"
    assert len(json.loads(await page.evaluate(outbox))) == 1
    await page.reload()
    line.up = True
    await complains(widget, "E-mail", locales.strings("en")["badEmail"])
    await expect(field(widget, "Name")).to_have_value("Ann")


async def test_it_speaks_the_visitors_language_and_leaves_the_way_to_a_person(embed):
    look = {"form": SHORT, "languageCode": "ar"}
    widget = await embed(device=PHONE, look=look, handoff=HANDOFF)
    await answer(widget, "ann")
    await complains(widget, "E-mail", locales.strings("ar")["badEmail"])
    assert await widget.violations() == []
    await widget.page.locator("[part=person]").click()
    await widget.page.locator("[part=consent] button").last.click()
    await expect(widget.page.locator(".box")).to_be_visible()
    await expect(widget.page.locator(".form")).to_have_count(0)


async def test_a_form_that_the_owner_adds_or_changes_meanwhile(embed, server):
    widget = await embed()
    await server.change_client(widget.client, clientParameters={"form": {"fields": [NAME]}})
    await widget.page.wait_for_timeout(1500)
    await widget.send("Hi")
    await field(widget, "Name").fill("Ann")
    await server.change_client(widget.client, clientParameters={"form": SHORT})
    await widget.page.wait_for_timeout(1500)
    await widget.press("Submit")
    await complains(widget, "E-mail", "This field is required.")
    await expect(field(widget, "Name")).to_have_value("Ann")
    await answer(widget)
    await expect(widget.box).to_have_value("Hi")


@pytest.mark.parametrize("library", LIBRARIES)
async def test_a_bots_form_is_answered_once(embed, site, model, library):
    widget = await embed(parameters={"allowForms": True})
    await widget.page.goto(site.page(await script_of(widget), load(site, library)))
    model.script = calls("ask_form", SHORT)
    await widget.ask("Book", "About you")
    await answer(widget, "ann")
    await complains(widget, "E-mail", locales.strings("en")["badEmail"])
    await widget.page.reload()
    await expect(field(widget, "Name")).to_have_value("Ann")
    await field(widget, "E-mail").fill("ann@example.com")
    model.script = calls("ask_form", FULL)
    await widget.button("Submit").dblclick()
    await expect(widget.page.locator(".form").first).to_have_text("About youSent")
    await expect(widget.page.locator(".user .bubble")).to_have_text(
        ["Book", "Name <b>: Ann\nE-mail: ann@example.com"]
    )
    await field(widget, "Phone").fill("555")
    model.script = says("Done")
    await widget.ask("Never mind", "Done")
    await expect(field(widget, "Phone")).to_be_disabled()
    await expect(field(widget, "Phone")).to_have_value("555")
    await expect(widget.button("Submit")).to_have_count(0)


async def script_of(widget):
    return await widget.page.locator("script[data-client]").evaluate("(tag) => tag.outerHTML")


async def test_staff_see_the_answers_and_an_inert_form(embed, server, model, new_page):
    widget = await embed(parameters={"allowForms": True}, look={"form": SHORT}, history="review")
    await answer(widget)
    model.script = calls("ask_form", FULL)
    await widget.ask("Book", "Topic")
    assert await widget.violations() == []
    (case,) = await server.api("GET", f"inbox?clientId={widget.client}")
    answers = [
        {"label": "Name <b>", "value": "Ann"},
        {"label": "E-mail", "value": "ann@example.com"},
    ]
    assert (await server.api("GET", f"inbox/{case['id']}"))["answers"] == answers

    inbox = await Inbox(await new_page()).log_in(server.url, "owner")
    page = inbox.page
    await inbox.view("Bot")
    await inbox.rows.filter(has_text="Book").first.click()
    await expect(field(inbox, "Topic")).to_be_disabled()
    await expect(page.locator(".details")).to_contain_text("Name <b>Ann")
    assert await inbox.violations() == []

    listing = f"{server.url}/admin/chatweb_conversations/conversation/"
    await page.goto(f"{listing}{case['id']}/change/")
    await expect(page.get_by_role("region", name="Details")).to_contain_text("Name <b>: Ann")
    await expect(page.get_by_text("[form About you]")).to_contain_text("- Topic")
    token = await page.locator("[name=csrfmiddlewaretoken]").first.input_value()
    chosen = {"csrfmiddlewaretoken": token, "_selected_action": case["id"], "index": 0}
    as_json, as_csv = [
        await page.request.post(listing, form=chosen | {"action": f"export_{kind}"})
        for kind in ("json", "csv")
    ]
    assert (await as_json.json())[0]["answers"] == answers
    assert '"form","Name <b>: Ann\nE-mail: ann@example.com"' in await as_csv.text()


async def test_live_chat_begins_with_the_form(server, embed):
    body = {"name": "Live", "allowAnonymous": True, "handoff": HANDOFF}
    live = await server.api(
        "POST", "web-chat-client/", body | {"clientParameters": {"form": SHORT}}
    )
    widget = await embed()
    await widget.page.locator("chatweb-chat").evaluate(
        "(chat, id) => chat.setAttribute('client', id)", live["id"]
    )
    await answer(widget)
    await widget.send("Anyone?")

    async def cases():
        return await server.api("GET", f"inbox?clientId={live['id']}&status=waiting")

    await eventually(cases)
    case = await server.api("GET", f"inbox/{(await cases())[0]['id']}")
    assert case["answers"][0]["value"] == "Ann"


async def test_the_owner_builds_it_beside_the_preview(server, client, page, log_in):
    await log_in(server)
    await page.goto(f"{server.url}/admin/chatweb_clients/chatclient/{client}/change/")
    await page.get_by_role("heading", name="Form before the chat").click()
    rows = page.locator(".chatweb-builder-row:visible")
    await expect(rows).to_have_count(1)
    await rows.nth(0).get_by_label("Label").fill("Your name")
    await rows.nth(0).get_by_label("Required").check()
    await rows.nth(1).get_by_label("Label").fill("Topic")
    await rows.nth(1).get_by_label("Kind").select_option("choice")
    await rows.nth(1).get_by_label("Options").fill("Roses\nTools")
    await expect(page.locator("aside .field label")).to_have_text(["Your name *", "Topic"])
    await page.get_by_role("button", name="Save and continue editing").click()
    await expect(page.locator(".messagelist")).to_be_visible()
    await page.get_by_role("heading", name="Form before the chat").click()
    await expect(rows.locator("code")).to_have_text(["your_name", "topic"])
