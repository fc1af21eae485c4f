"""The owner's form before the chat, and the check of any form's answers."""

import contextlib

import pytest

from chatweb.conversations.rules import answers
from chatweb.conversations.rules.refusals import Refused
from chatweb.events.forms import read_form
from tests.support.receiver import Receiver
from tests.support.waiting import eventually

FIELDS = [
    {"name": "mail", "label": "E-mail", "kind": "email", "required": True},
    {"name": "topic", "label": "Topic", "kind": "choice", "options": ["Order", "Return"]},
]


def check(kind, value):
    form = read_form({"fields": [{"name": "a", "label": "A", "kind": kind}]})
    return answers.check(form, {"a": value, "unasked": "x"})


@pytest.mark.parametrize(
    ("kind", "typed", "read"),
    [
        ("text", " <b>Ann\0 ", "<b>Ann"),
        ("email", "ann@bücher.example", "ann@bücher.example"),
        ("phone", "\u202a+47 (0) 22-33.44/55\u202c", "+47 (0) 22-33.44/55"),
        ("phone", "\u0660\u0661\u0662\u0663\u0664\u0665", "012345"),
        ("number", "-1,5", -1.5),
        ("number", "12.0", 12),
        ("date", "2028-02-29", "2028-02-29"),
    ],
)
def test_an_answer_is_read_as_people_type_it(kind, typed, read):
    assert check(kind, typed) == {"a": read}


@pytest.mark.parametrize(
    ("kind", "typed"),
    [
        ("text", "x" * 1001),
        ("email", "ann"),
        ("phone", "call me"),
        ("number", "NaN"),
        ("number", "1,500"),
        ("date", "2027-02-29"),
    ],
)
def test_a_bad_answer_names_its_field(kind, typed):
    with pytest.raises(Refused, match="“A” takes") as raised:
        check(kind, typed)
    assert raised.value.field == "a"


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ([], "length >= 1"),
        ([FIELDS[0]] * 2, "Two fields are named mail"),
        ([FIELDS[1] | {"options": []}], "only a choice"),
        ([FIELDS[0] | {"kind": "password"}], "password"),
    ],
)
def test_a_bad_definition_names_its_fault(fields, cause):
    with pytest.raises(ValueError, match=cause):
        read_form({"fields": fields})


async def test_the_answers_before_the_chat_reach_the_bot_and_a_webhook(stack, model):
    here, there = stack
    visitor = await here.chat(
        "openai", model.gateway_parameters(), look={"form": {"fields": FIELDS}}
    )
    other = await there.visit(visitor.key)
    assert (await visitor.request("send", text="hello"))["code"] == "form_first"
    for values, code, field in (
        ({"topic": "Order"}, "no_answer", "mail"),
        ({"mail": "a@example.com", "topic": "Other"}, "bad_answer", "topic"),
    ):
        refusal = await other.request("submit", values=values)
        assert (refusal["code"], refusal["field"]) == (code, field)

    with contextlib.closing(Receiver()) as receiver:
        body = {"url": receiver.url, "events": ["form.submitted"]}
        hook = await here.api("POST", "webhooks", body)
        for mail in ("a@example.com", "second@example.com"):
            assert (await other.request("submit", values={"mail": mail}))["type"] == "ack"
        await visitor.until(lambda: visitor.state.get("introduced"))
        await visitor.say("hello")
        [event] = await eventually(lambda: receiver.accepted)
        await here.api("DELETE", f"webhooks/{hook['id']}")
    assert event["data"]["answers"] == {"mail": "a@example.com"}
    assert '{"E-mail":"a@example.com"}' in model.received[-1]["messages"][0]["content"]

    await visitor.request("clear")
    assert (await visitor.request("send", text="hello"))["code"] == "form_first"


async def test_answers_are_held_to_the_length_of_a_message(server, model):
    look = {"form": {"fields": [{"name": "story", "label": "Story"}]}}
    limits = {"userInputMaxTokens": 20}
    visitor = await server.chat("openai", model.gateway_parameters(), look=look, limits=limits)
    assert (await visitor.request("submit", values={"story": "x" * 200}))["code"] == "too_long"
