"""What only a browser shows of a reply: the order of its signs, its entities and its formulas."""

import html.entities
import json
from pathlib import Path

import pytest
from playwright.async_api import expect

from tests.support.browser import PHONE, Widget, script_tag
from tests.support.model import held, says

PROTOTYPE = Path("/usr/share/javascript/prototype/prototype.js")
MATHS = r"""It costs $5 or $10 at \( r = 5% \), so
$$
\left( \frac{a}{b} \right)
=
\pmb{x} \cancelto{0}{y} \sideset{_a^b}{}\sum
$$
and \(\nosuch{x}\)."""
# The characters of the last reply that are in `wanted`, from left to right.
LEFT_TO_RIGHT = """(reply, wanted) => {
    const walker = document.createTreeWalker(reply, NodeFilter.SHOW_TEXT), found = [];
    while (walker.nextNode()) [...walker.currentNode.data].forEach((character, at) => {
        const range = new Range();
        range.setStart(walker.currentNode, at);
        range.setEnd(walker.currentNode, at + 1);
        if (wanted.includes(character)) found.push([range.getBoundingClientRect().x, character]);
    });
    return found.sort((a, b) => a[0] - b[0]).map((pair) => pair[1]).join("");
}"""
SELECT = """(bubble, words) => {
    const walker = document.createTreeWalker(bubble, NodeFilter.SHOW_TEXT);
    while (walker.nextNode() && !walker.currentNode.data.includes(words));
    const node = walker.currentNode, at = node.data.indexOf(words);
    getSelection().setBaseAndExtent(node, at, node, at + words.length);
}"""


async def reply(widget, model, text):
    model.script = says(text)
    count = await widget.messages.count()
    await widget.send("Go")
    await expect(widget.messages).to_have_count(count + 2)
    await widget.settled()
    return widget.messages.last


async def test_latin_signs_and_numbers_keep_their_order_in_arabic(embed, model):
    widget = await embed()
    for written, order in [
        ("استخدم `--force` هنا", "--force"),
        ("تعلم `C++` اليوم", "C++"),
        ("تعلم Visual C++ اليوم", "VisualC++"),
        ("تعلم [.NET](https://a.example) اليوم", ".NET"),
        ("- اتصل +966 50 123 4567 الآن", "+966501234567"),
        ("في 2031-01-15 صباحا", "2031-01-15"),
        ("الحرارة 25°C اليوم", "25°C"),
        ("היום -5°C בחוץ", "-5°C"),
        ("اطلب *123# الآن", "*123#"),
        ("المقاس 30*20*45 سم", "30*20*45"),
        ("X هو هاتف جديد!", "!X"),
    ]:
        drawn = await reply(widget, model, written)
        assert await drawn.evaluate(LEFT_TO_RIGHT, order) == order, written
    await widget.send("أريد C# فقط")
    assert await widget.log.locator(".user .bubble").last.evaluate(LEFT_TO_RIGHT, "C#") == "C#"


async def test_a_teaser_and_a_title_keep_that_order_too(server, site, page, model):
    text = "اسأل عن C++ اليوم"
    look = {"allowConversations": True, "teasers": [{"text": text, "delay": 0}]}
    client = await server.client("openai", model.gateway_parameters(), look)
    await page.goto(site.page(script_tag(server, client=client)))
    assert await page.locator(".invitation").evaluate(LEFT_TO_RIGHT, "C++") == "C++"
    await (await Widget(page).open()).ask(text)
    await page.locator(".lister").click()
    assert await page.locator(".entry > bdi").evaluate(LEFT_TO_RIGHT, "C++") == "C++"


async def test_every_named_entity_is_decoded_and_no_other(embed, model):
    names = {name: text for name, text in html.entities.html5.items() if name.endswith(";")}
    written = "\n\n".join(f"(&{name})" for name in names)
    widget = await embed()
    drawn = await reply(widget, model, f"{written}\n\n&#233;&#xE9; &notes; `&amp;` \\&lt; end")
    await expect(drawn).to_contain_text("end")
    expected = "".join(f"({text})" for text in names.values())
    assert await drawn.text_content() == f"{expected}éé &notes; &amp; &lt; end"


async def test_a_wide_list_number_has_room(embed, model):
    widget = await embed(device=PHONE)
    drawn = await reply(widget, model, "123456. First\n\n123457. Second")
    room = await drawn.locator("li").first.evaluate("""(item) => {
        const range = new Range();
        range.selectNodeContents(item.querySelector("p"));
        return range.getBoundingClientRect().x - item.closest(".bubble").getBoundingClientRect().x;
    }""")
    assert room > 60


async def test_a_long_formula_wraps_or_scrolls_in_its_bubble(embed, model):
    widget = await embed(device=PHONE)
    terms = "+".join("abcdefghijklmnopqrstuvwxyz")
    drawn = await reply(widget, model, rf"Sum \({terms}\) and \(\text{{{terms}}}\)")
    await expect(drawn.locator("math")).to_have_count(2)
    assert await drawn.locator("p").evaluate("p => p.scrollWidth <= p.clientWidth")
    assert await widget.violations() == []


@pytest.mark.parametrize("host", ["strict", "prototype", "quirks"])
async def test_maths_is_typeset_on_any_page(server, site, page, client, model, host):
    tag = script_tag(server, client=client)
    policy = (
        f"default-src 'none'; script-src {server.url}; require-trusted-types-for 'script'; "
        f"connect-src {server.url} {server.url.replace('http', 'ws')}; trusted-types 'none'"
    )
    await page.add_init_script(
        "window.broken = []; addEventListener('securitypolicyviolation', (e) => broken.push(e.violatedDirective))"
    )
    if host == "strict":
        await page.goto(site.page(tag, headers={"Content-Security-Policy": policy}))
    elif host == "prototype":
        script = site.file("prototype.js", PROTOTYPE.read_text(), "text/javascript")
        await page.goto(site.page(tag, head=f'<script src="{script}"></script>'))
    else:
        await page.goto(site.file("old", f"<p>No doctype</p>{tag}", "text/html"))
    widget = await Widget(page).open()
    drawn = await reply(widget, model, f"**Caf&eacute;** `a` مرحبا C++\n\n{MATHS}")
    await expect(drawn.locator("math")).to_have_count(2)
    await expect(drawn.locator("strong")).to_have_text("Café")
    await expect(drawn).to_contain_text("It costs $5 or $10 at r=5%, so")
    await expect(drawn).to_contain_text(r"and \(\nosuch{x}\).")
    await expect(drawn.locator("mi", has_text="x")).to_have_css("font-weight", "700")
    assert await page.evaluate("broken.length") == 0


async def test_maths_is_fetched_on_first_use_and_shown_as_written_until_then(embed, page, model):
    requests = []
    await page.route("**/math-*.js", lambda route: requests.append(route))
    widget = await embed(on=page, device=PHONE)
    await reply(widget, model, "From $5 to $10.")
    assert requests == []
    drawn = await reply(widget, model, MATHS)
    await expect(drawn).to_contain_text(r"\( r = 5% \), so$$ \left(")
    await requests[0].continue_()
    await expect(drawn.locator("math")).to_have_count(2)
    assert await widget.violations() == []


async def test_if_drawing_throws_the_words_are_shown(embed, model):
    widget = await embed()
    await widget.page.evaluate("() => { Node.prototype.normalize = () => { throw Error() } }")
    drawn = await reply(widget, model, "Still **here**.\n\nAnd here.")
    assert await drawn.inner_text() == "Still **here**.\n\nAnd here."


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("- keep these words\n- two", "\n\n- a gap makes paragraphs of them"),
        ("```js\nconst keep = these + 1;\n", "```"),
        ("A [link][a] before these words.\n\nMore", "\n\n[a]: https://a.example"),
        ("So $x^2 + these", "\n\nand \\(y\\)."),
    ],
)
async def test_a_selection_survives_a_change_of_shape(embed, model, before, after):
    gate = held(model, before, f"{after}\n\n```js\nlet end\n```")
    widget = await embed()
    await widget.send("Go")
    await widget.shows("these")
    await widget.log.locator(".markdown").evaluate(SELECT, "these")
    gate.set()
    await expect(widget.log.locator(".t-kwd").last).to_have_text("let")
    assert await widget.page.evaluate("getSelection().toString()") == "these"


async def test_a_long_reply_is_drawn_whole_when_the_page_loads_in_its_middle(embed, page):
    text = "".join(f"Paragraph **{number}**.\n\n" for number in range(3000))
    block = {"type": "text", "format": "markdown", "text": text}
    message = {"id": "m", "role": "bot", "time": "2030-01-01T00:00:00Z", "blocks": [block]}
    messages = [message, message | {"id": "n", "status": "streaming"}]
    snapshot = json.dumps({"type": "snapshot", "cursor": "e:1", "state": {}, "messages": messages})
    await page.route_web_socket(
        "**/ws/v1/chat", lambda socket: socket.on_message(lambda _: socket.send(snapshot))
    )
    widget = await embed(on=page)
    await expect(page.locator(".markdown strong")).to_have_count(6000)
    await expect(widget.messages).to_have_count(2)
