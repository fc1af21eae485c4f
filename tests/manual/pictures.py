"""Follows docs/walkthrough.md in a browser, and takes its pictures and the README's."""

import asyncio
import io
import itertools
import re

from PIL import Image
from playwright.async_api import expect

from chatweb import paths
from tests.support.browser import Site, Widget
from tests.support.desk import Desk, ask, write
from tests.support.inbox import Inbox
from tests.support.server import PASSWORD, Server

from . import shop

WIDTH = 1120
# In milliseconds. The embedding model may have to be fetched first.
READING = 300_000
# The conversations of each of the last days, up to today.
WEEK = [9, 13, 11, 17, 14, 19, 15]
A_DAY_EARLIER = """
from datetime import timedelta
from django.apps import apps
for model in apps.get_models():
    if model.__name__.startswith("Daily"):
        for row in model.objects.order_by("day"):
            model.objects.filter(pk=row.pk).update(day=row.day - timedelta(1))
"""
NAME_THE_OWNER = """
from django.contrib.auth.models import User
User.objects.update(first_name="Shop team")
"""


async def take(page, name, height, palette=Image.Quantize.MAXCOVERAGE):
    await page.set_viewport_size({"width": WIDTH, "height": height})
    await page.mouse.move(0, 0)
    await page.evaluate("scrollTo(0, 0)")
    await page.wait_for_timeout(700)
    picture = Image.open(io.BytesIO(await page.screenshot(animations="disabled"))).convert("RGB")
    # The wheel ships the manual, and a palette makes a picture a third of the size.
    small = picture.quantize(256, palette, kmeans=2, dither=Image.Dither.NONE)
    small.save(paths.DOCS / f"{name}.png", optimize=True)


async def set_up(page, server, site):
    """Returns the script tag."""
    owner = Widget(page)
    await page.goto(f"{server.url}/admin/")
    await page.get_by_label("Username").fill("owner")
    await page.get_by_label("Password").fill(PASSWORD)
    await owner.press("Log in")
    await page.get_by_role("link", name="Set up a chat").first.click()
    await page.get_by_label("Your site's address").fill(site.origin)
    await take(page, "setup-site", 600)
    await owner.press("Continue")
    await page.get_by_label("You and your team too").check()
    await take(page, "setup-answers", 780)
    await owner.press("Create the chat")
    await page.locator("[data-progress]").wait_for()
    await expect(page.get_by_text("Reading your site.")).to_be_hidden(timeout=READING)
    await expect(page.locator("[data-progress]")).to_contain_text("Your site is read.")
    await expect(page.locator("#content-state")).to_be_hidden(timeout=READING)
    await owner.ask("Can I return a plant?", "within 30 days")
    await take(page, "setup-live", 910)
    return await page.locator(".chatweb-copy code").inner_text()


async def visit_the_shop(page, site):
    await page.goto(site.origin)
    widget = await Widget(page).open()
    await widget.ask("How much does delivery cost?", "€4.90")
    await widget.ask("Are your ferns safe for cats?", "cats and dogs")
    # This palette keeps the panel's shadow smooth, where the other keeps small marks' colours.
    await take(page, "screenshot", 720, Image.Quantize.MEDIANCUT)


async def new_visitor(server, client):
    key = (await server.session(client))["accessKey"]
    return await server.visit(key)


async def a_week_of_visitors(server, client):
    """They all chat now, and each day's counts are then dated back."""
    answered, missed = itertools.cycle(shop.ANSWERED), itertools.cycle(shop.MISSED)
    for day, conversations in enumerate(WEEK):
        if day:
            await server.shell(A_DAY_EARLIER)
        for number in range(conversations):
            visitor = await new_visitor(server, client)
            await visitor.say(next(missed if number % 9 == 4 else answered))
            if number % 9 in (0, 2, 3, 7):
                await visitor.request("feedback", messageId=visitor.messages[-1]["id"], thumb="up")
            if (day, number) in ((1, 5), (4, 6)):
                reply = visitor.messages[-1]["id"]
                await visitor.request("feedback", messageId=reply, thumb="down")
            if number == 10:
                await ask(visitor)
                await Desk(server, visitor).say("How can I help?", "Shop team")
                await Desk(server, visitor).do("close")
        await server.dismiss_visitors()
        # Counts are stored every four seconds.
        await asyncio.sleep(5)


async def answer_in_the_inbox(page, server, client):
    visitors = []
    for question, wish in (
        ("My fern arrived damaged", "The pot is cracked. It is order 1042."),
        ("How much does delivery cost?", "Could you deliver 20 ferns to our office?"),
        ("What are your opening hours?", "Can I collect my order on Saturday?"),
    ):
        visitors.append(visitor := await new_visitor(server, client))
        await visitor.say(question)
        await ask(visitor)
        await write(visitor, wish)
    await asyncio.sleep(5)
    await page.goto(f"{server.url}/admin/")
    await take(page, "home", 520)
    await page.get_by_role("link", name="Answer", exact=True).click()
    inbox = Inbox(page)
    await inbox.open_first()
    await inbox.send("Sorry about that! A new one leaves the nursery today, at no cost.")
    await visitors[0].sees("at no cost")
    await inbox.settled()
    await take(page, "inbox", 720)


async def close_a_gap(page, server, client):
    await page.goto(f"{server.url}/admin/")
    await page.get_by_role("link", name="Reports", exact=True).first.click()
    await page.get_by_role("link", name="7 days").click()
    await take(page, "reports", 1082)
    await page.get_by_role("link", name="See which questions were missed").click()
    await expect(page.get_by_text("Grouped by meaning.")).to_be_visible()
    await take(page, "missed", 864)
    await page.get_by_role("link", name="Write the answer").first.click()
    answer = "Yes. Gift vouchers start at €10, come by e-mail and are valid for two years."
    await page.get_by_label("Answer", exact=True).fill(answer)
    await take(page, "missed-answer", 942)
    await Widget(page).press("Save the answer")
    await page.get_by_role("link", name="See its checks").wait_for()
    visitor = await new_visitor(server, client)
    await visitor.say(shop.MISSED[0])
    assert answer in visitor.texts("bot")[-1]


async def walk_through(browser, data_dir):
    server = Server(data_dir, CHATWEB_PRIVATE_HOSTS="localhost").with_warm_shell()
    await server.start()
    try:
        await server.add_admin()
        await server.shell(NAME_THE_OWNER)
        async with Site() as site:
            page = await browser.new_page(viewport={"width": WIDTH, "height": 900})
            shop.publish(site)
            tag = await set_up(page, server, site)
            shop.publish(site, tag)
            client = re.search('data-client="(.+?)"', tag)[1]
            await visit_the_shop(page, site)
            await a_week_of_visitors(server, client)
            await answer_in_the_inbox(page, server, client)
            await close_a_gap(page, server, client)
    finally:
        await server.close()
