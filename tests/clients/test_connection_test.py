import pytest

from chatweb.clients.admin import gateway
from chatweb.vendors.tools.base import PARTLY_WORKS


@pytest.mark.django_db
def test_a_failed_source_of_tools_is_not_shown_as_working(admin_client, monkeypatch):
    said = f"{PARTLY_WORKS} The MCP server Shop was left out."
    monkeypatch.setattr(gateway, "call_once", lambda *_: said)
    answer = admin_client.post("/admin/chatweb_clients/gateway/test/", {"vendor": "staff"})
    assert answer.json() == {"ok": False, "message": said}
