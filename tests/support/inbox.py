"""The inbox as an agent finds it."""

from playwright.async_api import expect

from .browser import Widget
from .server import PASSWORD

ENROL = """
from django.contrib.auth.hashers import make_password
from django.contrib.auth.models import Group, User
from chatweb.clients.models import ChatClient
client, password = ChatClient.objects.get(pk={client!r}), make_password({password!r})
for name in {names!r}:
    username = f"{{name}}-{{client.pk.hex[:6]}}@example.com"
    user = User.objects.create(username=username, first_name=name, password=password, is_staff=True)
    user.groups.add(Group.objects.get(name="Chat agents"))
    client.agents.add(user)
    print(username)
"""


async def enrol(server, client, *names, also=""):
    """Makes agents of a client, and returns their usernames."""
    code = ENROL.format(client=client, password=PASSWORD, names=names)
    return (await server.shell(code + also)).split()


async def live_chat(server):
    body = {"name": "Garden help", "allowAnonymous": True, "handoff": {"enabled": True}}
    return (await server.api("POST", "web-chat-client/", body))["id"]


class Inbox(Widget):
    def __init__(self, page):
        super().__init__(page)
        self.box = page.locator(".composer textarea")
        self.log = page.get_by_role("log", name="Transcript")
        self.rows = page.get_by_role("region", name="Queue").get_by_role("link")
        self.standing = page.locator(".heading [role=status]")

    async def log_in(self, url, username):
        await self.page.goto(f"{url}/admin/")
        await self.page.get_by_label("Username").fill(username)
        await self.page.get_by_label("Password").fill(PASSWORD)
        await self.press("Log in")
        await self.page.get_by_role("link", name="Open the inbox").click()
        await expect(self.page.locator(".rows")).to_have_attribute("aria-busy", "false")
        return self

    async def view(self, name):
        await self.page.locator(".views").get_by_role("button", name=name).click()

    async def open_first(self):
        await self.rows.first.click()
        await expect(self.box).to_be_visible()

    async def settled(self):
        await expect(self.page.locator(".unsent")).to_have_count(0, timeout=60_000)
