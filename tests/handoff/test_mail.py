"""Mail to staff and visitors, caught by a real SMTP server."""

import re
import uuid

import pytest

from tests.support.desk import Desk, ask, write
from tests.support.server import Server
from tests.support.smtp import Smtp
from tests.support.waiting import eventually

pytestmark = pytest.mark.slow

QUICK = {"enabled": True, "waitSeconds": 1}
JOBS = """
from django.utils import timezone
from chatweb.jobs.models import Job
soon = timezone.now() + timezone.timedelta(minutes=5)
print(Job.objects.filter(name__startswith='mail.', due_at__lt=soon).count())
"""
HURRY = """
from django.utils import timezone
from chatweb.jobs.models import Job
Job.objects.filter(name='mail.check_wait').update(due_at=timezone.now())
"""
AGENTS = """
from django.contrib.auth.models import Permission, User
for name in ('named', 'elsewhere'):
    user = User.objects.create(username=name, email=name + '@example.com', is_staff=True)
    user.user_permissions.add(Permission.objects.get(codename='answer_case'))
User.objects.get(username='named').chatweb_clients.add('{}')
"""


@pytest.fixture(scope="module")
async def smtp():
    async with Smtp() as server:
        yield server


@pytest.fixture(scope="module")
async def server(smtp, tmp_path_factory):
    env = {"EMAIL_URL": smtp.url, "CHATWEB_PRIVATE_HOSTS": "127.0.0.1"}
    server = await Server(tmp_path_factory.mktemp("mail") / "data", **env).start()
    yield server
    await server.close()
    assert "Traceback" not in server.log


@pytest.fixture
def address():
    return f"{uuid.uuid4().hex}@example.com"


async def all_sent(server):
    async def quiet():
        return await server.shell(JOBS) == "0"

    await eventually(quiet, 60)


async def waiting(server, chat, address, **options):
    visitor = await chat(server, handoff=QUICK, **options)
    await ask(visitor)
    assert (await visitor.request("address", address=address))["type"] == "ack"
    return visitor, Desk(server, visitor)


async def test_staff_are_mailed_until_one_of_them_replies(server, smtp, chat, address):
    options = {"handoff": QUICK | {"alertAddresses": [address]}, "name": "Shop\nBcc: x@y.example"}
    visitor = await chat(server, **options)
    await server.shell(AGENTS.format(visitor.client))
    await visitor.say("A secret question")
    await ask(visitor)
    mail = await smtp.next(address)
    assert mail["Subject"] == "A visitor is waiting: Shop Bcc: x@y.example"
    assert f"{server.url}/admin/inbox/?case={visitor.conversation}" in mail.get_content()
    assert "secret" not in mail.as_string()
    await smtp.next("named@example.com")

    await Desk(server, visitor).do("take", author="Ann")
    await server.shell(HURRY)
    assert "Ann has the chat." in (await smtp.next(address, 2)).get_content()
    await Desk(server, visitor).say("Hello")
    await server.shell(HURRY)
    await all_sent(server)
    assert (len(smtp.to(address)), smtp.to("elsewhere@example.com")) == (2, [])


async def test_only_staffs_unread_words_are_mailed_with_a_link_back(server, smtp, chat, address):
    visitor = await chat(server, handoff=QUICK)
    visitor = await server.visit(visitor.key, language="de")
    await visitor.say("Buy pills at spam.example")
    await ask(visitor)
    desk = Desk(server, visitor)
    seen = await desk.say("Already read.")
    await visitor.request("read", messageId=seen["messageId"])
    await desk.say("Es kommt am Freitag, grüße!")
    await desk.say("A nuisance.", note=True)
    smtp.refusals = ["451 Try again later"]
    await visitor.request("address", address=address)
    await desk.do("close")

    mail = await smtp.next(address)
    said, back, _ = mail.get_content().replace("\r", "").split("\n\n")
    assert said == "Ann:\nEs kommt am Freitag, grüße!"
    assert back == f"Chat öffnen:\n{server.url}/www/web-chat-clients/{visitor.key}"
    async with server.http.get(back.split()[-1]) as page:
        assert page.status == 200
    await all_sent(server)
    assert len(smtp.to(address)) == 1


async def test_an_address_alone_or_a_visitors_own_words_send_nothing(server, smtp, chat, address):
    visitor, _ = await waiting(server, chat, address)
    await write(visitor, "Dear stranger")
    await all_sent(server)
    assert smtp.to(address) == []


async def test_one_mailbox_gets_ten_mails_a_day_under_any_name(server, smtp, chat, address):
    name = address.partition("@")[0]
    for number in range(12):
        _, desk = await waiting(server, chat, f"{name}+{number}@example.com")
        await desk.say("Hello")
    await all_sent(server)
    assert sum(mail["To"].startswith(name) for mail in smtp.mails) == 10


async def test_whoever_gets_a_mail_can_stop_the_next(server, smtp, chat, address):
    _, desk = await waiting(server, chat, address)
    await desk.say("One")
    link = re.search(r"\S+/talk/v1/mail/\S+", (await smtp.next(address)).get_content())[0]
    async with server.http.get(link) as page:
        assert address in await page.text()
    await desk.say("Two")
    await smtp.next(address, 2)
    async with server.http.post(link) as page, server.http.post(link.replace("l/A", "l/B")) as bad:
        assert (page.status, bad.status) == (200, 404)
    await desk.say("Three")
    await all_sent(server)
    assert len(smtp.to(address)) == 2
    [note] = await desk.texts("notes")
    assert "has asked for no more mail" in note


async def test_staff_learn_that_the_mail_server_refuses_the_address(server, smtp, chat, address):
    await all_sent(server)
    _, desk = await waiting(server, chat, address)
    smtp.refusals = ["550 No such user"]
    await desk.say("One")
    [note] = await eventually(lambda: desk.texts("notes"), 30)
    assert "refuses the visitor's address" in note


async def test_the_link_opens_the_conversation_that_was_answered(server, smtp, chat, address):
    visitor, desk = await waiting(server, chat, address, look={"allowConversations": True})
    await desk.say("One")
    await (await server.visit(visitor.key, conversation="new")).say("Another matter")
    link = re.search(r"\S+/www/\S+", (await smtp.next(address)).get_content())[0]
    async with server.http.get(link):
        assert (await server.visit(visitor.key)).conversation == visitor.conversation


async def test_without_a_mail_server_no_address_is_asked_for(new_server, chat):
    visitor = await chat(await new_server().start())
    await ask(visitor)
    assert visitor.state["desk"] == {"status": "waiting"}
    assert (await visitor.request("address", address="a@example.com"))["code"] == "unsupported"


async def test_a_corrected_address_gets_what_the_wrong_one_got(server, smtp, chat, address):
    visitor, desk = await waiting(server, chat, f"typo{address}")
    await desk.say("One")
    await smtp.next(f"typo{address}")
    await visitor.request("address", address=address)
    assert "One" in (await smtp.next(address)).get_content()
