"""Refusals, and failures that pass."""

import json

import msgspec
import pytest

from chatweb.events.inputs import Utterance
from chatweb.vendors.base import AttachedFile, Said
from chatweb.vendors.errors import VendorError
from tests.support.scripted import Reply, chunk, completion, events, failure, in_turn

FILES = {
    "image": AttachedFile("Image", "a.png", "image/png", b"png"),
    "audio": AttachedFile("Audio", "a.wav", "audio/wav", b"wav"),
    "document": AttachedFile("Document", "a.txt", "text/plain", b"ferns"),
}
NO_AUDIO = failure(500, "audio input is not supported - hint: you may need the mmproj")


async def fails(run, input="Hello"):
    with pytest.raises(VendorError) as raised:
        await run.reply(input)
    return raised.value


def refusing(word, reply):
    return lambda body: reply if word in json.dumps(body) else completion()


@pytest.mark.parametrize(
    ("reply", "files", "code"),
    [
        (NO_AUDIO, ("image", "audio"), "refused_audio"),
        (failure(400, "Content blocks are expected to be either text or image_url type."), ("image", "audio"), "refused_audio"),
        (failure(500, "Failed to load image or audio file"), ("image",), "refused_image"),
        (failure(404, "No endpoints found that support image input"), ("image",), "refused_image"),
        (failure(400, "unknown variant `image_url`, expected `text`"), ("image",), "refused_image"),
        (failure(400, "m is not a multimodal model"), ("image",), "refused_image"),
        (Reply([events({"error": "Model does not support images."})]), ("image",), "refused_image"),
        (Reply(status=413), ("image",), "refused_image"),
        (Reply(status=415), ("audio",), "refused_audio"),
        (failure(422, "No."), ("document",), "refused_document"),
        (failure(400, "No."), (), "refused"),
        (failure(400, "No.", code="content_filter"), ("image",), "refused"),
        (failure(403, "m requires moderation. Your input was flagged"), (), "refused"),
        (Reply([events({"error": {"code": 400, "message": "No."}})]), (), "refused"),
        (Reply(status=413), (), "overlong"),
        (failure(400, "'temperature' is not supported"), ("image",), "unavailable"),
        (failure(400, "Invalid model: m"), (), "unavailable"),
        (failure(400, "API key not valid."), (), "unavailable"),
    ],
)  # fmt: skip
async def test_what_is_refused_is_named_after_one_call(
    scripted_model, scripted, reply, files, code
):
    error = await fails(scripted_model(reply, files=FILES), Utterance("Look", files))
    assert (error.code, len(scripted.requests)) == (code, 1)


@pytest.mark.parametrize("refusal", [NO_AUDIO, failure(400, "No."), Reply(status=413)])
async def test_an_earlier_file_is_left_out_from_then_on(scripted_model, scripted, refusal):
    history = [
        Said("user", "Read", ("document",)),
        Said("assistant", "Done"),
        Said("user", "", ("audio",)),
    ]
    run = scripted_model(refusing("input_audio", refusal), history=history, files=FILES)
    assert ((await run.reply()).text, len(scripted.requests)) == ("Fine.", 2)
    assert ((await run.reply()).text, len(scripted.requests)) == ("Fine.", 3)
    assert "ferns" in json.dumps(scripted.requests[-1]["body"])
    assert run.adapter.state.left_out == ["audio"]

    run.adapter.settings = msgspec.structs.replace(run.adapter.settings, model_name="hears")
    scripted.reply = completion()
    await run.reply()
    assert "input_audio" in json.dumps(scripted.requests[-1]["body"])


async def test_an_earlier_file_that_was_not_to_blame_stays(scripted_model, scripted):
    history = [Said("user", "See", ("image",)), Said("assistant", "Seen")]
    run = scripted_model(refusing("rude", failure(400, "No.")), history=history, files=FILES)
    assert (await fails(run, "rude")).code == "refused"
    await run.reply()
    assert "image_url" in json.dumps(scripted.requests[-1]["body"])


async def test_text_in_the_history_cannot_end_the_conversation(scripted_model, scripted):
    history = [Said("user", "rude")]
    run = scripted_model(refusing("rude", failure(400, "Content Exists Risk")), history=history)
    assert (await fails(run)).code == "refused"
    assert (await run.reply("One")).text == "Fine."
    history += [Said("user", "One"), Said("assistant", "Fine.")]
    scripted.requests.clear()
    await run.reply("Two")
    [request] = scripted.requests
    assert [m["content"] for m in request["body"]["messages"]] == ["One", "Fine.", "Two"]


@pytest.mark.parametrize(
    "first",
    [
        *(Reply(status=status) for status in (408, 429, 500, 502, 503, 504, 529)),
        Reply(then="cut"),
        Reply([events(chunk(role="assistant", content=""))], then="cut"),
        Reply([events({"error": {"type": "overloaded_error", "message": "Overloaded"}})]),
        Reply([events({"error": {"code": 502, "message": "Provider returned error"}})]),
        Reply([b'error: {"code": 500, "message": "No slot"}\n\n']),
        Reply([events(chunk("error") | {"usage": {"prompt_tokens": 3}})]),
    ],
)
async def test_a_failure_before_any_output_is_not_seen(scripted_model, scripted, first):
    prefill = {"assistantPrefill": "Well. ", "includePrefillingInMessages": True}
    run = await scripted_model(in_turn(first, completion()), prefill).reply()
    assert (run.text, len(scripted.requests)) == ("Well. Fine.", 2)


@pytest.mark.parametrize("delta", [{"content": "So"}, {"reasoning": "Hm"}])
@pytest.mark.parametrize("error", [{"code": 502}, {"code": 400}, {"code": 413}])
async def test_after_output_nothing_is_repeated_or_rejected(scripted_model, scripted, delta, error):
    raised = await fails(scripted_model(Reply([events(chunk(**delta), {"error": error})])))
    assert (raised.code, raised.status, len(scripted.requests)) == ("unavailable", 0, 1)


@pytest.mark.parametrize(
    ("status", "wait", "calls"), [(429, "0", 3), (529, "0", 3), (429, "60", 1)]
)
async def test_a_busy_server_is_tried_briefly(scripted_model, scripted, status, wait, calls):
    error = await fails(scripted_model(Reply(status=status, headers={"Retry-After": wait})))
    assert (error.code, len(scripted.requests)) == ("busy", calls)


@pytest.mark.parametrize(
    ("status", "error"),
    [
        (429, {"code": "insufficient_quota"}),
        (429, {"message": "You exceeded your current quota, please check your plan."}),
        (400, {"message": "Your credit balance is too low to access the API."}),
        (402, {"message": "Pay."}),
        (200, {"type": "insufficient_quota"}),
    ],
)
async def test_a_spent_quota_is_not_busy(scripted_model, scripted, status, error):
    reply = Reply([{"error": error}], status, headers={"Retry-After": "1"})
    raised = await fails(scripted_model(reply))
    assert (raised.code, raised.retry_after, len(scripted.requests)) == ("unavailable", None, 1)
    assert "quota or credit is used up" in raised.safe_detail


async def test_a_quota_per_minute_is_only_busy(scripted_model):
    reply = failure(429, "You exceeded your current quota. Please retry in 20.5s.")
    assert (await fails(scripted_model(reply))).code == "busy"
