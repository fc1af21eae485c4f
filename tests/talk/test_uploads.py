import asyncio
import base64

import pytest

from tests.support import documents

MODES = {"inputModes": ["Image", "Audio", "Document"]}


async def test_files_reach_the_model_as_parts_and_stay_for_follow_ups(stack, model):
    visitor = await stack[0].chat("openai", model.gateway_parameters(), look=MODES, history="none")
    files = {"a.png": documents.picture(), "b.wav": documents.sound(), "Ø.docx": documents.word()}
    ids = [(await stack[1].upload(visitor.key, *file))["id"] for file in files.items()]
    await visitor.say("", attachments=ids)
    await visitor.say("And?")
    image, audio, document = model.received[0]["messages"][0]["content"]
    assert image["image_url"]["url"].startswith("data:image/png;base64,")
    assert audio["input_audio"] == {
        "data": base64.b64encode(files["b.wav"]).decode(),
        "format": "wav",
    }
    assert (
        document["text"] == '<document name="Ø.docx">\n# Ferns\n\nThey like **shade**\n</document>'
    )
    assert model.received[1]["messages"][0] == model.received[0]["messages"][0]


async def test_processes_share_files_through_the_storage(stack, model):
    visitor = await stack[0].chat("openai", model.gateway_parameters(), look=MODES)
    upload = await stack[1].upload(visitor.key, "a.txt", b"Shared text")
    await visitor.say("Read", attachments=[upload["id"]])
    assert "Shared text" in model.received[0]["messages"][0]["content"]


async def test_a_file_belongs_to_its_session(server, model):
    mine = await server.chat("openai", model.gateway_parameters(), look=MODES)
    upload = (await server.upload(mine.key, "a.png", documents.picture()))["id"]
    other = await server.visit((await server.session(mine.client))["accessKey"])
    for wanted in (upload, "../secret_key"):
        assert (await other.request("send", text="x", attachments=[wanted]))["code"] == "file_gone"
    answers = [
        await server.http.post(f"{server.url}/talk/v1/picture", json={"key": v.key, "id": upload})
        for v in (mine, other)
    ]
    assert [answer.status for answer in answers] == [200, 400]
    assert (await server.upload("wky_wrong", "a.txt", b"x"))["code"] == "unauthorized"


async def test_a_mode_or_switch_that_is_off_is_refused_by_the_server(server, model):
    visitor = await server.chat(
        "openai", model.gateway_parameters(), look={"inputModes": ["Document"]}
    )
    assert (await server.upload(visitor.key, "notes.txt", documents.picture()))[
        "code"
    ] == "file_type"
    upload = await server.upload(visitor.key, "a.txt", b"text")
    await server.change_client(visitor.client, clientParameters={})
    assert (await visitor.request("send", text="x", attachments=[upload["id"]]))[
        "code"
    ] == "file_type"
    assert (await server.upload(visitor.key, "a.txt", b"text"))["code"] == "file_type"
    for switch in ("think", "research"):
        assert (await visitor.request("send", text="x", **{switch: True}))["code"] == "unsupported"


@pytest.mark.parametrize("framing", [b"Content-Length: 9000000000", b"Transfer-Encoding: chunked"])
async def test_a_huge_body_is_refused_before_it_has_arrived(server, framing):
    reader, writer = await asyncio.open_connection("127.0.0.1", server.port)
    writer.write(b"POST /talk/v1/uploads HTTP/1.1\r\nHost: localhost\r\n" + framing + b"\r\n\r\n")
    if b"chunked" in framing:
        writer.write(b"ffffffff\r\n" + bytes(25 * 2**20))
    assert b"413" in await asyncio.wait_for(reader.readline(), 10)
    writer.close()
