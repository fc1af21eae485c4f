import json

import pytest

from chatweb.clients.models import ApiKey


@pytest.fixture
def key(db):
    return ApiKey(name="tests").issue()


@pytest.fixture
def api(client, key):
    def call(method, path, body=None, status=200, **options):
        data = body if isinstance(body, bytes) else json.dumps(body) if body is not None else ""
        options = {
            "content_type": "application/json",
            "headers": {"Authorization": f"Bearer {key}"},
        } | options
        response = client.generic(method, f"/api/v1/{path}", data, **options)
        assert response.status_code == status, response.content
        answer = response.json()
        if status != 200:
            assert answer.keys() == {"error", "details", "message", "data"}
            assert (answer["data"], answer["error"]) == (None, answer["message"])
        return answer

    return call


@pytest.fixture
def gateway(api):
    parameters = {
        "baseAddress": "http://127.0.0.1:9/v1",
        "modelName": "m",
        "apiKey": "sk-very-secret",
    }
    return api("POST", "ai-gateways", {"name": "garden-gw", "parameters": parameters})["data"][
        "aiGatewayId"
    ]


@pytest.fixture
def chat(api, gateway):
    return api("POST", "web-chat-client/", {"name": "Garden help", "aiGatewayId": gateway})["data"][
        "id"
    ]
