"""The socket protocol over HTTP, for networks that block WebSockets."""

from collections.abc import AsyncIterator

import msgspec
from django.http import HttpRequest, HttpResponse, HttpResponseBase, StreamingHttpResponse
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_POST

from chatweb.clients.models import Session
from chatweb.conversations.hub import current_hub
from chatweb.conversations.rules.refusals import Refused
from chatweb.events.client_frames import FetchEarlier, Hello, Ping
from chatweb.events.server_frames import Ack

from . import access, calls, frames
from .visit import CLOSING_CODES, Visit


@csrf_exempt
@require_POST
async def stream(request: HttpRequest) -> HttpResponseBase:
    """Takes a hello frame, and answers with server-sent events of one frame each."""
    hello, peer = request.read(frames.MAX_FRAME_CHARACTERS + 1), access.Peer.of(request)

    async def events() -> AsyncIterator[str]:
        visit = Visit(await current_hub(), peer, one_way=True)
        try:
            await visit.open()
            await visit.receive(hello)
            async for frame in visit.outbox:
                yield f"data:{frame}\n\n"
        finally:
            visit.leave()

    headers = {
        **calls.HEADERS,
        "Cache-Control": "no-store, no-transform",
        # Keeps GZipMiddleware off: it packs each chunk apart, and browsers read only the first.
        "Content-Encoding": "identity",
        "X-Accel-Buffering": "no",
    }
    return StreamingHttpResponse(events(), "text/event-stream", headers=headers)


@csrf_exempt
@require_POST
async def submit(request: HttpRequest) -> HttpResponse:
    """Takes `{key, frame}`, and answers with the frame's `ack` or `error`."""
    frame = None
    try:
        caller = calls.read_caller(request)
        peer = access.Peer.of(request)
        session = await access.admit_async(caller.key, peer, caller.ticket)
        await check_pace(session)
        frame = frames.read_frame(bytes(caller.frame))
        if frame is None or isinstance(frame, Hello | Ping):
            return calls.answer(None)
        hub = await current_hub()
        seat = await hub.seat(session, caller.conversation)
        if isinstance(frame, FetchEarlier):
            [page] = [page async for page in await hub.page(seat, frame, as_answer=True)]
            return calls.answer(
                msgspec.Raw(page), 400 if page.startswith('{"type":"error"') else 200
            )
        await hub.submit(seat, frame, access.actor(session, peer, caller.ticket, caller.language))
        return calls.answer(frame.id and Ack(frame.id))
    except frames.BadFrame as fault:
        return calls.answer(fault.frame(fault.frame_id), 400)
    except Refused as refusal:
        if refusal.code in CLOSING_CODES:
            return calls.refuse(refusal)
        return calls.answer(refusal.frame(getattr(frame, "id", None)), 400)


async def check_pace(session: Session) -> None:
    """There is no connection to count on, and the next call may reach another process."""
    hub, window = await current_hub(), frames.FRAME_BURST // frames.FRAMES_PER_SECOND
    if not await hub.tallies.hit(f"frames {session.pk}", frames.FRAME_BURST, window):
        raise Refused("too_fast")
