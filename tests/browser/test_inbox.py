"""Agents in the inbox, and a visitor in the widget."""

import asyncio
import contextlib
import io
import re
import signal

import pytest
from PIL import Image
from playwright.async_api import Error, expect

from tests.conftest import SHARED_KEY
from tests.support.browser import DESKTOP, PHONE, Widget, script_tag
from tests.support.desk import HANDOFF, Desk, ask, write
from tests.support.inbox import Inbox, enrol, live_chat
from tests.support.waiting import eventually

SAVED = """
from chatweb.inbox.models import SavedReply
SavedReply.objects.create(short="hours", text="We are open **9 to 5**.", client=client)
SavedReply.objects.create(short="thanks", text="Thank you for waiting.", client=client)
"""
SPIES = """
window.tones = 0; window.notices = [];
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (at) { tones++; start.call(this, at); };
window.Notification = class {
    static permission = "default";
    static async requestPermission() { this.permission = "granted"; }
    constructor(title, { body }) { notices.push(`${title}: ${body}`); }
    close() {}
};
document.hasFocus = () => false;
"""


def picture():
    data = io.BytesIO()
    Image.new("RGB", (240, 120), "seagreen").save(data, "PNG")
    return {"name": "map.png", "mimeType": "image/png", "buffer": data.getvalue()}


@pytest.fixture
def visit(site, new_page):
    async def open_chat(server, client):
        page = await new_page()
        await page.goto(site.page(script_tag(server, client=client)))
        return await Widget(page).open()

    return open_chat


@pytest.fixture
def agent(new_page):
    async def log_in(server, username, **device):
        return await Inbox(await new_page(**device)).log_in(server.url, username)

    return log_in


async def waiting_visitor(server, client, text="Hello?", **session):
    visitor = await server.visit((await server.session(client, **session))["accessKey"])
    await write(visitor, text)
    return visitor


async def said(chat):
    return [text.strip() for text in await chat.log.locator(".bubble").all_inner_texts()]


@pytest.mark.timeout(300)
async def test_two_agents_on_two_processes_through_a_reload_and_a_kill(
    new_server, postgres, redis, visit, agent
):
    env = {"DATABASE_URL": postgres.new_database(), "REDIS_URL": redis.url()}
    one, two = [new_server(SECRET_KEY=SHARED_KEY, **env) for _ in range(2)]
    await asyncio.gather(one.start(), two.start())
    client = await live_chat(one)
    names = await enrol(one, client, "Ann", "Bob")
    ann, bob, visitor = await asyncio.gather(
        agent(one, names[0]), agent(two, names[1]), visit(one, client)
    )
    await visitor.send("Where is my order?")
    await asyncio.gather(ann.open_first(), bob.open_first())

    # Bob's press is on its way while Ann's arrives.
    taken = asyncio.Event()

    async def delay(route):
        await taken.wait()
        await route.continue_()

    await bob.page.route("**/actions/", delay, times=1)
    await bob.press("Take")
    await ann.press("Take")
    await expect(ann.standing).to_have_text("With you")
    taken.set()
    await expect(bob.page.locator(".problem")).to_have_text("Ann has this chat.")
    await expect(bob.standing).to_have_text("With Ann")

    await visitor.box.press_sequentially("It is")
    await expect(bob.page.get_by_role("img", name="The visitor is typing")).to_be_visible()
    await ann.box.press_sequentially("Let")
    await expect(visitor.root.locator(".typing")).to_be_visible()
    await ann.send("Let me look.")
    await visitor.shows("Let me look.")
    await bob.press("Private note")
    await bob.send("It is in the blue van.")
    await ann.shows("blue van")

    # This one is stored, but its answer never comes.
    async def lose_answer(route):
        with contextlib.suppress(Error):
            await route.fetch()
        await route.abort()

    await ann.page.route("**/messages/", lose_answer)
    await ann.page.route(re.compile(r"[?&]say="), lambda route: route.abort())
    await ann.send("Found it.")
    await visitor.shows("Found it.")
    await one.stop(signal.SIGKILL)
    await ann.send("It comes today.")
    await visitor.send("Are you there?")
    await ann.box.fill("Half a thought")
    await expect(ann.page.locator(".offline")).to_contain_text("No connection")
    await expect(ann.page.locator(".unsent")).to_have_count(2)
    await one.start()
    await ann.page.reload()
    await expect(ann.page.locator(".unsent")).to_have_count(2)
    await ann.page.unroute_all(behavior="ignoreErrors")
    await expect(ann.box).to_have_value("Half a thought")
    await expect(bob.log).to_contain_text("It comes today.", timeout=60_000)
    await expect(bob.log).to_contain_text("Are you there?", timeout=60_000)

    await ann.press("Pass…")
    await ann.press(f"Bob ({names[1]})")
    await expect(bob.standing).to_have_text("With you")
    await bob.press("Reply")
    await bob.send("Bob here.")
    await visitor.page.reload()
    for chat in (visitor, ann, bob):
        await chat.shows("Bob here.")
        await chat.settled()
    seen = await said(visitor)
    assert [text for text in seen if text != "Are you there?"] == [
        *("Where is my order?", "Let me look.", "Found it.", "It comes today.", "Bob here.")
    ]
    assert len(seen) == 6
    for staff in (ann, bob):
        assert await said(staff) == [*seen[:2], "It is in the blue van.", *seen[2:]]
    await bob.press("Close")
    await expect(ann.standing).to_have_text("Closed")
    assert "Traceback" not in one.log + two.log


async def test_a_reply_to_a_colleagues_chat_is_kept_until_its_author_decides(server, agent):
    client = await live_chat(server)
    visitor = await waiting_visitor(server, client)
    ann = await agent(server, *await enrol(server, client, "Ann"))
    await ann.open_first()
    await Desk(server, visitor).say("Hi.", author="Cy")
    await ann.send("Mine too.")
    await ann.shows("Not sent. Cy has this chat.")
    await ann.page.reload()
    await ann.press("Take over and send")
    await visitor.sees("Mine too.")
    await ann.settled()
    assert await said(ann) == ["Hello?", "Hi.", "Mine too."]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("user.groups.clear()", "You may no longer answer chats."),
        ("user.is_active = False; user.save()", "You are no longer logged in."),
        ("client.agents.clear()", "You are not an agent of any client."),
        (None, "You are no longer logged in."),
    ],
)
async def test_losing_access_closes_the_socket_and_empties_the_page(server, agent, change, words):
    client = await live_chat(server)
    await waiting_visitor(server, client, "My secret")
    [username] = await enrol(server, client, "Ann")
    ann = await agent(server, username)
    await ann.open_first()
    await ann.shows("My secret")
    # A second socket, which the page's own code cannot be the one to close.
    await ann.page.evaluate("""() => new Promise((opened) => {
        const socket = new WebSocket(`ws://${location.host}/ws/v1/inbox`);
        socket.onmessage = opened;
        socket.onclose = ({ code }) => { window.closedWith = code; };
    })""")
    if change:
        await server.shell(
            "from django.contrib.auth.models import User\n"
            "from chatweb.clients.models import ChatClient\n"
            f"user = User.objects.get(username={username!r})\n"
            f"client = ChatClient.objects.get(pk={client!r})\n{change}"
        )
    else:
        other = await ann.page.context.new_page()
        await other.goto(f"{server.url}/admin/")
        await other.get_by_role("button", name="Log out").click()
    await expect(ann.page.get_by_text(words)).to_be_visible()
    await expect(ann.page.get_by_text("My secret")).to_have_count(0)
    assert await eventually(lambda: ann.page.evaluate("window.closedWith"), 10) in (4401, 4403)


async def test_the_socket_takes_only_the_admins_own_origin(server, agent):
    ann = await agent(server, *await enrol(server, await live_chat(server), "Ann"))
    cookie = "; ".join(f"{c['name']}={c['value']}" for c in await ann.page.context.cookies())

    def connect(**headers):
        return server.http.ws_connect(f"{server.url}/ws/v1/inbox", headers=headers)

    async with connect(Cookie=cookie, Origin=server.url) as socket:
        assert await socket.receive_json() == {"type": "beat"}
    for headers in ({"Cookie": cookie, "Origin": "http://localhost:1"}, {"Origin": server.url}):
        with pytest.raises(Exception, match="403"):
            await connect(**headers)


async def test_alerts_go_on_until_someone_replies_even_without_a_socket(server, new_page):
    client, page = await live_chat(server), await new_page()
    await page.add_init_script(SPIES)
    await page.clock.install()
    await page.route_web_socket("**/ws/v1/inbox", lambda socket: socket.close())
    ann = await Inbox(page).log_in(server.url, *await enrol(server, client, "Ann"))
    await ann.press("Notify me")
    visitor = await waiting_visitor(server, client)
    await expect(page).to_have_title(re.compile(r"^\(1\) Inbox"))
    await expect(page.locator("#chatweb-icon")).to_have_attribute("href", re.compile("calling"))
    assert await page.evaluate("[tones, notices]") == [2, ["A visitor is waiting: Garden help"]]

    await ann.open_first()
    await page.clock.fast_forward(61_000)
    await eventually(lambda: page.evaluate("tones === 4 && notices.length === 2"))
    await ann.send("Yes?")
    await expect(page).to_have_title(re.compile("^Inbox"))
    await ann.press("Sound")
    await write(visitor, "My order")
    await eventually(lambda: page.evaluate("notices.at(-1).includes('for your reply')"))
    assert await page.evaluate("tones") == 4


async def test_a_long_chat_comes_by_page_and_a_note_never_becomes_a_reply(server, agent):
    client = await live_chat(server)
    visitor = await waiting_visitor(server, client)
    desk = Desk(server, visitor)
    for number in range(60):
        await desk.say(f"Line {number}")
    ann = await agent(server, *await enrol(server, client, "Ann"))
    await ann.page.goto(f"{server.url}/admin/inbox/?case={desk.case}")
    await expect(ann.log.get_by_text("Line 59")).to_be_in_viewport()
    await expect(ann.messages).to_have_count(50)
    await ann.press("Show earlier messages")
    await expect(ann.messages).to_have_count(61)
    await expect(ann.log.get_by_text("Line 10")).to_be_in_viewport()

    await ann.box.press("Alt+p")
    await ann.box.fill("Between us")
    await ann.press("Reply")
    await expect(ann.box).to_have_value("")
    await ann.press("Private note")
    await ann.page.reload()
    await expect(ann.box).to_have_value("Between us")
    await ann.box.press("Enter")
    await expect(ann.log.locator(".note:not(.unsent)")).to_contain_text("Between us")
    assert "Between us" not in await desk.texts()


async def test_files_are_pasted_and_dropped_and_chats_changed_by_keyboard(server, agent):
    client = await live_chat(server)
    for text in ("First", "Second"):
        await waiting_visitor(server, client, text)
    ann = await agent(server, *await enrol(server, client, "Ann"))
    await ann.page.keyboard.press("Alt+j")
    await ann.shows("First")
    await expect(ann.box).to_be_focused()
    await ann.box.evaluate("""(box) => {
        const [clipboardData, dataTransfer] = [new DataTransfer(), new DataTransfer()];
        clipboardData.items.add(new File(["a"], "pasted.txt"));
        dataTransfer.items.add(new File(["b"], "dropped.txt"));
        dataTransfer.items.add(new File([], "empty.txt"));
        box.dispatchEvent(new ClipboardEvent("paste", { clipboardData }));
        box.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    }""")
    await expect(ann.page.locator(".tray p")).to_contain_text("The file is empty.")
    await ann.page.keyboard.press("Alt+j")
    await ann.shows("Second")
    await expect(ann.page.locator(".chip")).to_have_count(0)
    await ann.page.keyboard.press("Alt+k")
    await expect(ann.page.locator(".chip")).to_have_text(["pasted.txt", "dropped.txt"])


async def test_a_bots_cards_and_thumbs_are_watched_live_and_cannot_be_pressed(server, embed, agent):
    widget = await embed("boost", history="review")
    ann = await agent(server, *await enrol(server, widget.client, "Ann"))
    await widget.press("I agree")
    await widget.shows("stand-in for boost.ai")
    await widget.ask("cards", "Travel insurance")
    await ann.view("With the bot")
    await ann.open_first()
    await ann.press("Choose Family")
    await widget.press("Choose Family")
    await widget.press("Helpful")
    await ann.shows("Action 903 ran.")
    await expect(ann.log.locator(".thumb.up")).to_have_text("Helpful")
    await expect(ann.log.get_by_text("Action 903 ran.")).to_have_count(1)
    assert await ann.violations() == []


@pytest.mark.parametrize("scheme", ["light", "dark"])
@pytest.mark.parametrize("device", [PHONE, DESKTOP], ids=["phone", "desktop"])
async def test_a_whole_chat_and_what_axe_finds(server, model, agent, device, scheme):
    async def check(state):
        assert await ann.violations() == [], state

    profile = {"name": "Maria Keller", "plan": "<b>Pro</b>"}
    client = await server.client(
        "openai", model.gateway_parameters(), handoff=HANDOFF, history="review"
    )
    ann = await agent(
        server,
        (await enrol(server, client, "Ann", "Bob", also=SAVED))[0],
        color_scheme=scheme,
        **device,
    )
    await expect(ann.page.get_by_text("Nobody is waiting.")).to_be_visible()
    await check("empty")
    session = await server.session(client, tag="customer-17", profile=profile)
    visitor = await server.visit(session["accessKey"], language="de", timezone="Europe/Berlin")
    await write(visitor, "My **roses** came broken")
    await visitor.sees("You said")
    await ask(visitor, page={"url": "https://shop.example/orders/17", "title": "Your order"})
    await expect(ann.rows).to_have_count(1)
    await check("queue")

    await ann.open_first()
    await expect(ann.log.locator(".bot strong")).to_have_text("roses")
    await ann.box.fill("/ho")
    await expect(ann.page.get_by_role("option")).to_have_count(1)
    await check("saved")
    await ann.box.press("Enter")
    await expect(ann.box).to_have_value("We are open **9 to 5**.")
    terms = {"name": "terms.html", "mimeType": "text/html", "buffer": b"<b>Terms</b>"}
    await ann.page.locator("input[type=file]").set_input_files([picture(), terms])
    await expect(ann.page.get_by_role("button", name="Remove")).to_have_count(2)
    await ann.press("Send")
    await visitor.sees("9 to 5")
    await ann.shows("Not read yet")
    await expect(ann.log.get_by_alt_text("map.png")).to_have_js_property("naturalWidth", 240)
    async with ann.page.expect_download() as download:
        await ann.log.get_by_role("link", name="terms.html").click()
    assert (await (await download.value).path()).read_bytes() == b"<b>Terms</b>"
    await write(visitor, "Thanks!")
    await expect(ann.log.get_by_text("Read", exact=True)).to_be_visible()
    await ann.press("Private note")
    await ann.box.fill("Second time this month.")
    await ann.press("Add note")
    await ann.settled()
    await check("chat")
    await ann.press("Pass…")
    await check("pass")
    await ann.press("Cancel")
    await ann.press("Hand back")
    await expect(ann.standing).to_have_text("With the bot")
    await ann.press("Step in")
    await ann.press("Close")
    await expect(ann.standing).to_have_text("Closed")
    await visitor.request("rate", positive=True, comment="Quick help")
    await ann.shows("Quick help")
    if device is PHONE:
        await ann.press("About the visitor")
    details = ann.page.get_by_role("region", name="Visitor")
    for words in ("customer-17", "German", "Europe/Berlin", "<b>Pro</b>", "shop.example"):
        await expect(details).to_contain_text(words)
    await check("details")


async def test_closing_waits_for_the_agents_last_replies(server, new_page):
    client = await live_chat(server)
    [name] = await enrol(server, client, "Ann")
    visitor = await server.visit((await server.session(client))["accessKey"])
    await visitor.request("send", text="Hello")
    inbox = await Inbox(await new_page()).log_in(server.url, name)
    await inbox.open_first()
    await inbox.box.fill("One")
    await inbox.box.press("Enter")
    await visitor.sees("One")

    async def slowly(route):
        await asyncio.sleep(1)
        await route.continue_()

    await inbox.page.route("**/messages/", slowly)
    for text in ("Two", "Bye"):
        await inbox.box.fill(text)
        await inbox.box.press("Enter")
    await inbox.press("Close")
    await visitor.until(lambda: visitor.state["desk"]["status"] == "closed")
    assert visitor.texts("agent") == ["One", "Two", "Bye"]
