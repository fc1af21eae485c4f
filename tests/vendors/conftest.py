import pytest

from chatweb.vendors import http


@pytest.fixture(autouse=True)
def _no_wait_between_tries(monkeypatch):
    monkeypatch.setattr(http, "_FIRST_RETRY_SECONDS", 0)


@pytest.fixture
def scripted_model(bare, scripted):
    def make(reply, parameters=None, **context):
        scripted.reply = reply
        required = {"baseAddress": scripted.address, "modelName": "m"}
        return bare("openai", required | (parameters or {}), **context)

    return make
