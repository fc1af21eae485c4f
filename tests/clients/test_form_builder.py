"""The client form's fallback gateway and form before the chat."""

import pytest

from chatweb.clients.models import Gateway
from tests.support.rows import new_client

from .test_handoff_form import CLIENTS, FORM, RELEASED

pytestmark = pytest.mark.django_db


@pytest.fixture
def shop():
    return new_client()


@pytest.fixture
def save(admin_client, shop):
    def post(form=FORM, **fields):
        data = form | {"gateway": shop.gateway_id} | fields
        page = admin_client.post(f"{CLIENTS}{shop.pk}/change/", data, follow=True)
        shop.refresh_from_db()
        return page.text

    return post


def rows(*fields):
    cells = {f"form_{n}_{key}": cell for n, row in enumerate(fields) for key, cell in row.items()}
    return {"form_title": "About you", **cells}


def names(client):
    return [field.name for field in client.form_before_chat.fields]


def test_names_are_derived_once_and_outlast_their_labels(save, shop):
    labels = ["Your name", "your name!", "", "お名前", "2nd <b>city"]
    save(**rows(*({"label": label} for label in labels)))
    assert names(shop) == ["your_name", "your_name_2", "text", "nd_bcity"]
    save(**rows({"label": "Your name"}, {"label": "Called", "name": "your_name"}))
    assert names(shop) == ["your_name_2", "your_name"]


def test_an_older_program_keeps_both_and_a_browser_empties_them(save, shop):
    spare = new_client().gateway
    topic = {"label": "Topic", "kind": "choice", "required": "on", "options": "A\r\n\r\nB\r\nA"}
    save(fallback_gateway=spare.pk, **rows(topic, {"label": "Age", "options": "left over"}))
    assert "was changed" in save(RELEASED)
    first, second = shop.form_before_chat.fields
    assert (list(first.options), first.required, list(second.options)) == (["A", "B"], True, [])
    assert shop.fallback_gateway == spare
    save(fallback_gateway="", **rows({"label": " ", "name": "topic"}))
    assert (shop.form, shop.fallback_gateway) == (None, None)


def test_a_refusal_names_the_field_and_keeps_what_was_typed(save, shop):
    page = save(**rows({"label": "Mine <b>"}, {"label": "Topic", "kind": "choice"}))
    assert "Give “Topic” 1 to 100 options." in page
    assert 'value="Mine &lt;b&gt;"' in page
    assert shop.form is None


def test_the_fallback_is_another_bot(save, shop):
    assert "Choose another gateway" in save(fallback_gateway=shop.gateway_id)
    assert "Choose a bot." in save(fallback_gateway=Gateway.without_bot().pk)
    assert shop.fallback_gateway is None
