"""A visitor asks for a person. The owner's help desk answers through the API."""

import json
import re
from datetime import UTC, datetime, time, timedelta
from pathlib import Path

import aiohttp
import pytest
from playwright.async_api import expect

from chatweb import locales
from tests.support import documents
from tests.support.browser import PHONE, Widget, script_tag
from tests.support.desk import HANDOFF, Desk
from tests.support.model import held
from tests.support.scripted import failure
from tests.support.server import Server
from tests.support.waiting import eventually

from .test_network import Line

PERSON = "Talk to a person"
KEPT = "Staff keep a copy of what they can read for 30 days after the last message."
IMPATIENT = HANDOFF | {"waitSeconds": 1}
LISTEN = """window.heard = [];
for (const name of ["message", "handoff", "error"])
    addEventListener(`chatweb:${name}`, ({ detail }) => heard.push(detail.status ?? detail.code ?? detail.text))"""
HIDE = """(hidden) => {
    Object.defineProperty(document, "hidden", { value: hidden, configurable: true });
    document.dispatchEvent(new Event("visibilitychange", { bubbles: true }));
}"""


@pytest.fixture(scope="module")
async def _mailing(tmp_path_factory):
    running = await Server(tmp_path_factory.mktemp("mailing"), CHATWEB_DEMO="1").start()
    yield running
    await running.close()


@pytest.fixture
async def server(_mailing):
    """One that can send mail, and so asks for an address."""
    offset = len(_mailing.log)
    yield _mailing
    assert "Traceback" not in _mailing.log[offset:], _mailing.log[offset:]


def part(widget, name):
    return widget.page.locator(f"[part~={name}]")


async def desk_of(server, widget):
    async def cases():
        return await server.api("GET", f"inbox?clientId={widget.client}")

    await eventually(cases)
    return Desk(server, case=(await cases())[0]["id"])


async def ask(server, widget):
    await part(widget, "person").click()
    await part(widget, "consent").get_by_role("button").last.click()
    await expect(part(widget, "person")).to_have_count(0)
    return await desk_of(server, widget)


def sent_frames(page):
    frames = []
    page.on("websocket", lambda s: s.on("framesent", lambda text: frames.append(json.loads(text))))
    return lambda kind: [frame for frame in frames if frame["type"] == kind]


async def sound(widget):
    assert await widget.violations() == []


@pytest.mark.parametrize("sockets", [True, False])
async def test_from_asking_to_rating(server, embed, new_page, sockets):
    page = await new_page(**PHONE)
    await page.add_init_script(LISTEN)
    if not sockets:
        await page.route_web_socket("**/ws/v1/chat", lambda socket: socket.close())
    widget = await embed(on=page, handoff=HANDOFF, history="private", retentionDays=30)
    await widget.press(PERSON)
    await expect(part(widget, "consent")).to_contain_text(f"It will be stored. {KEPT}")
    await sound(widget)
    await page.keyboard.press("Escape")
    await expect(widget.button(PERSON)).to_be_focused()
    await expect(part(widget, "staff-note")).to_be_empty()
    assert await server.api("GET", f"inbox?clientId={widget.client}") == []

    desk = await ask(server, widget)
    await widget.shows("You are in the queue.")
    await expect(part(widget, "staff-note")).to_have_text(f"Staff may read this chat. {KEPT}")
    await sound(widget)
    assert (await desk.view())["page"] == {"url": page.url, "title": "Shop"}
    await page.evaluate("history.pushState(null, '', '/basket?secret=1')")
    await widget.send("My fern is ill")
    await desk.sees("My fern is ill")
    assert (await desk.view())["page"]["url"].endswith("/basket")

    await desk.do("take", author="<b>Ann</b>")
    await expect(page.locator("[aria-live=polite] p")).to_have_text("<b>Ann</b> joined the chat")
    await expect(part(widget, "notice")).to_have_text("<b>Ann</b> joined the chat")
    await desk.say("Water it less.", author="<b>Ann</b>")
    await widget.shows("Water it less.")
    await sound(widget)
    await desk.do("close")
    await widget.press("Good")

    async def rated():
        return (await desk.view())["rating"]

    await eventually(rated)
    await page.get_by_label("Comment (optional)").fill("Quick")
    await sound(widget)
    heard = ["waiting", "My fern is ill", "human", "Water it less.", "closed"]
    assert await page.evaluate("heard") == heard

    await page.go_back()
    await page.reload()
    await expect(page.get_by_label("Comment (optional)")).to_have_value("Quick")
    await widget.press("Submit")
    await widget.shows("Thanks for your feedback.")
    await sound(widget)
    assert (await desk.view())["rating"] is True
    assert (await desk.view())["comment"] == "Quick"
    await widget.ask("Bye")
    await expect(part(widget, "rating")).to_have_count(0)
    await widget.choose("Clear conversation")
    await expect(page.get_by_role("alertdialog")).to_contain_text(KEPT)


async def test_with_handoff_off_none_of_it_is_downloaded(embed, page):
    scripts = []
    page.on("response", lambda response: response.url.endswith(".js") and scripts.append(response))
    widget = await embed(on=page)
    await widget.ask("Hi")
    assert len(scripts) > 1
    assert [script.url for script in scripts if PERSON in await script.text()] == []


async def test_under_review_one_press_is_enough_and_the_owner_chooses_the_words(server, embed):
    strings = json.dumps({"person": "Call a gardener"})
    widget = await embed(handoff=HANDOFF, history="review", data={"strings": strings})
    await widget.ask("Hi")
    await widget.press("Call a gardener")
    await widget.shows("You are in the queue.")
    await widget.press("Back to the bot")
    await expect(widget.button("Call a gardener")).to_be_visible()
    await widget.ask("Again")


async def test_a_failure_offers_a_person_and_staff_leave_nothing_to_retry(server, embed, scripted):
    parameters = {"baseAddress": scripted.address}
    scripted.reply = failure(500, "Down")
    widget = await embed(parameters=parameters, handoff=HANDOFF)
    await widget.send("Hi")
    await expect(widget.button("Retry")).to_be_visible()
    await sound(widget)
    await widget.log.get_by_role("button", name=PERSON).click()
    await widget.press("Confirm")
    await widget.shows("You are in the queue.")
    await expect(widget.button("Retry")).to_have_count(0)
    await expect(widget.button(PERSON)).to_have_count(0)


async def test_asking_silences_the_bot_and_hides_ask_again(server, embed, model):
    widget = await embed(handoff=HANDOFF, look={"allowFeedback": True})
    held(model)
    await widget.send("Hi")
    await widget.shows("First half")
    await ask(server, widget)
    await widget.settled()
    await expect(widget.button("Copy")).to_be_visible()
    await expect(widget.button("Ask again")).to_have_count(0)
    await widget.press("Back to the bot")
    await expect(widget.button("Ask again")).to_be_visible()


async def test_a_vendors_own_agent_comes_first(embed, sandbox):
    sandbox.boost.agent_answers = False
    widget = await embed("boost", {"pollSeconds": 0.1}, handoff=HANDOFF)
    await expect(part(widget, "person")).to_be_visible()
    await widget.press("I agree")
    await widget.shows("stand-in for boost.ai")
    await widget.settled()
    await widget.send("human")
    await expect(part(widget, "header")).to_contain_text("Waiting for a person")
    await expect(part(widget, "person")).to_have_count(0)
    await widget.press("Back to the bot")
    await expect(part(widget, "person")).to_be_visible()


async def test_staff_step_in_unasked_and_the_rating_can_be_dismissed(server, embed):
    widget = await embed(history="review")
    await widget.ask("Hi")
    desk = await desk_of(server, widget)
    await desk.say("May I?")
    await widget.shows("Ann joined the chat")
    await desk.do("close")
    await widget.shows("How was this chat?")
    await widget.press("Dismiss")
    await widget.ask("Bye")
    assert await part(widget, "rating").count() == 0
    assert await widget.button(PERSON).count() == 0


async def test_the_next_visitor_does_not_find_a_half_typed_address(server, embed):
    widget = await embed(handoff=IMPATIENT)
    field = widget.page.get_by_label("E-mail address")
    await ask(server, widget)
    await field.fill("kim@")
    await widget.page.evaluate("chatweb.reset()")
    await ask(server, widget)
    await expect(field).to_have_value("")


async def test_asking_offline_survives_a_reload(server, embed, page):
    line = await Line().install(page)
    widget = await embed(on=page, handoff=HANDOFF)
    await widget.ask("Hi")
    await line.cut()
    await widget.press(PERSON)
    await widget.press("Confirm")
    await expect(part(widget, "waiting")).to_have_text("Sending…")
    await sound(widget)
    line.up = True
    await page.reload()
    await widget.shows("You are in the queue.")
    assert await (await desk_of(server, widget)).texts() == ["Hi", "You said: Hi"]


async def test_a_refusal_is_explained(server, embed, page):
    await page.add_init_script(LISTEN)
    widget = await embed(on=page, handoff=HANDOFF, history="review")
    refusal, back = page.get_by_text("Too many attempts."), widget.button("Back to the bot")
    for _ in range(30):
        await widget.press(PERSON)
        await refusal.or_(back).wait_for()
        if await refusal.count():
            break
        await back.click()
    await expect(refusal).to_have_text(re.compile(r"You can try again in \d+ \w+\.$"))
    assert (await page.evaluate("heard"))[-1] == "rate_limited"
    await sound(widget)


async def test_leaving_changing_and_removing_an_address(server, embed):
    widget = await embed(handoff=HANDOFF | {"waitSeconds": 3})
    page, field = widget.page, widget.page.get_by_label("E-mail address")
    desk = await ask(server, widget)
    assert await field.count() == 0
    await widget.box.focus()
    await expect(field).to_be_visible()
    await expect(widget.box).to_be_focused()
    await field.fill("kim@example")
    await field.press("Enter")
    await widget.shows("That is not a valid e-mail address.")
    await sound(widget)
    await desk.say("One moment.")
    await widget.shows("One moment.")
    await expect(field).to_be_focused()
    await page.reload()
    await expect(field).to_have_value("kim@example")

    await field.fill("kim@example.com")
    await widget.press("Submit")
    await widget.shows("will be sent to:kim@example.com")
    await sound(widget)
    await widget.press("Change address")
    await field.fill("lee@example.com")
    await field.press("Enter")
    await widget.shows("will be sent to:lee@example.com")
    await widget.press("Remove address")
    await expect(part(widget, "address")).to_have_count(0)


async def test_a_fast_clock_does_not_cut_the_wait_short(server, embed, page):
    await page.clock.install(time=datetime.now(UTC) + timedelta(hours=3))
    widget = await embed(on=page, handoff=HANDOFF)
    await widget.ask("Hi")
    await ask(server, widget)
    await widget.shows("You are in the queue.")
    assert await part(widget, "address").count() == 0
    await page.clock.fast_forward("03:10")
    await expect(part(widget, "address")).to_be_visible()


async def test_a_reply_is_marked_read_once_and_only_in_view(server, embed, page):
    sent = sent_frames(page)
    widget = await embed(on=page, handoff=HANDOFF)
    desk = await ask(server, widget)
    await page.evaluate(HIDE, True)
    await desk.say("One")
    newest = await desk.say("Two")
    await widget.shows("Two")
    await widget.press("Close chat")
    await page.evaluate(HIDE, False)
    await expect(part(widget, "badge")).to_have_text("2")
    assert sent("read") == []
    await widget.open()
    await widget.send("Thanks")
    await desk.sees("Thanks")
    await expect(page.get_by_text("Sent", exact=True)).to_be_visible()
    await page.reload()
    await widget.shows("Thanks")
    await widget.send("Bye")
    await desk.sees("Bye")
    assert [frame["messageId"] for frame in sent("read")] == [newest["messageId"]]


async def test_days_later_the_launcher_shows_that_staff_have_answered(server, embed):
    widget = await embed(handoff=HANDOFF)
    context, url = widget.page.context, widget.page.url
    desk = await ask(server, widget)
    await widget.page.close()
    await desk.say("Sorry for the wait.")
    await desk.do("close")

    await context.clock.install(time=datetime.now(UTC) + timedelta(days=3))
    later = Widget(await context.new_page())
    for _ in range(2):
        await later.page.goto(url)
        await expect(part(later, "badge")).to_have_text("1")
    await later.open()
    await later.shows("Sorry for the wait.")
    await later.press("Close chat")
    sockets = []
    later.page.on("websocket", lambda socket: sockets.append(socket))
    await later.page.goto(url, wait_until="networkidle")
    assert sockets == []


async def test_office_hours_follow_the_clock_in_the_visitors_zone(server, embed, new_page):
    today = datetime.combine(datetime.now(UTC), time(), UTC)
    closed = today + timedelta(days=2)
    hours = ["Mon-Sun 0:00-24:00", f"{closed:%Y-%m-%d} closed"]
    page = await new_page(timezone_id="Asia/Tokyo", locale="en-GB")
    await page.clock.install(time=closed - timedelta(minutes=5))
    widget = await embed(on=page, handoff=HANDOFF | {"officeHours": hours, "timeZone": "UTC"})
    note = part(widget, "staff-note")
    await expect(widget.button(PERSON)).to_be_visible()
    await expect(note).to_be_empty()
    await page.clock.fast_forward("06:00")
    back = re.compile(rf"Our staff are away until {closed + timedelta(days=1):%A},? 0?9:00\.")
    await expect(note).to_have_text(back)
    await sound(widget)
    await page.clock.fast_forward("24:00:00")
    await expect(note).to_be_empty()


async def test_live_chat_with_nobody_there(server, site, page):
    handoff = HANDOFF | {"officeHours": ["Mon-Sun closed"]}
    body = {"name": "Garden help", "allowAnonymous": True, "handoff": handoff}
    client = (await server.api("POST", "web-chat-client/", body))["id"]
    await page.goto(site.page(script_tag(server, client=client)))
    widget = await Widget(page).open()
    widget.client = client
    note = "Our staff are away. Our staff read this chat, and it is stored."
    await expect(part(widget, "staff-note")).to_have_text(note)
    assert await widget.button(PERSON).count() == 0
    await sound(widget)
    await widget.send("Anyone?")
    await widget.shows("Our staff are away. You are in the queue.")
    await expect(page.get_by_label("E-mail address")).to_be_visible()
    assert (await (await desk_of(server, widget)).view())["page"]["url"] == page.url
    await widget.press("End chat")
    await widget.shows("This chat with our staff has ended")


async def test_files_from_staff_are_shown_and_saved(server, embed):
    widget = await embed(handoff=HANDOFF, device=PHONE)
    page, desk = widget.page, await ask(server, widget)
    files, ids = {"fern.png": documents.picture(), "care.pdf": documents.pdf()}, []
    for name, data in files.items():
        form = aiohttp.FormData()
        form.add_field("file", data, filename=name)
        ids.append((await desk.call("POST", "files", data=form))[1]["data"]["id"])
    await desk.say("Here you are.", files=ids)
    await expect(page.get_by_role("img", name="fern.png")).to_be_visible()

    await page.route("**/talk/v1/file", lambda route: route.abort(), times=1)
    await widget.press("Save care.pdf")
    await widget.shows("The file could not be downloaded.")
    await sound(widget)
    for name in files:
        async with page.expect_download() as started:
            await widget.press(f"Save {name}")
        download = await started.value
        assert download.suggested_filename == name
    assert Path(await download.path()).read_bytes() == files["care.pdf"]


async def test_right_to_left(server, embed):
    words = locales.strings("ar")
    widget = await embed(
        handoff=IMPATIENT, device=PHONE, data={"language": "ar", "theme": "dark"}, retentionDays=30
    )
    await expect(widget.button(words["person"])).to_be_visible()
    desk = await ask(server, widget)
    await widget.page.get_by_label(words["address"]).fill("kim@example.com")
    await desk.do("take", author="Ann")
    await expect(part(widget, "notice")).to_have_text(words["personJoined"].format(name="Ann"))
    await sound(widget)
    assert await part(widget, "log").evaluate("log => log.scrollWidth <= log.clientWidth")
