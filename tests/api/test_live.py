import asyncio
import sys
from pathlib import Path

import pytest


async def test_concurrent_calls_with_one_tag_get_one_session(stack, model):
    client = await stack[0].client("openai", model.gateway_parameters())
    await stack[1].api("GET", "web-chat-client/")
    sessions = await asyncio.gather(*(server.session(client, tag="u") for server in stack * 8))
    assert len({(session["sessionId"], session["accessKey"]) for session in sessions}) == 1


@pytest.mark.timeout(400)
async def test_schemathesis_finds_no_crash_and_no_mismatch(new_server, model, tmp_path):
    # Without jobs, so that no made-up website is ever looked up.
    server = await new_server(CHATWEB_RUN_JOBS="false").start()
    client = await server.client("openai", model.gateway_parameters())
    collection = (await server.api("POST", "collections", {"name": "c"}))["id"]
    document = await server.api(
        "POST", f"collections/{collection}/documents", {"name": "d", "text": "t"}
    )
    # With real ids the requests get past the 404; DELETE goes without, so that they stay real.
    ids = {
        "web-chat-client": {
            "id": client,
            "session_id": (await server.session(client))["sessionId"],
        },
        "ai-gateways": {"id": (await server.api("GET", "ai-gateways"))[0]["id"]},
        "collections": {"id": collection, "document_id": document["id"]},
    }
    (tmp_path / "schemathesis.toml").write_text(
        "".join(
            f'[[operations]]\ninclude-path-regex = "{route}"\nexclude-method = "DELETE"\n'
            + "".join(f'parameters.{name} = "{value}"\n' for name, value in values.items())
            for route, values in ids.items()
        )
    )
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    process = await asyncio.create_subprocess_exec(
        *(Path(sys.executable).with_name("schemathesis"), "run", f"{server.url}/api/v1/schema"),
        *(f"--header=Authorization: Bearer {server.api_key}", f"--checks={checks}"),
        # A webhook with an invented address would be sent events.
        "--exclude-operation-id=postWebhooks",
        *(
            "--max-examples=12",
            "--generation-deterministic",
            "--request-timeout=120",
            "--phases=coverage,fuzzing",
            "--suppress-health-check=all",
        ),
        cwd=tmp_path,
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.STDOUT,
    )
    report = (await process.communicate())[0].decode()
    assert process.returncode == 0, report
    assert "Traceback" not in server.log
