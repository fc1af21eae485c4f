"""A visitor's uploads."""

import contextlib
import threading
from urllib.parse import unquote

from django.http import HttpRequest, HttpResponse

from chatweb.clients.models.meter import Quota, network_of
from chatweb.conversations.rules.refusals import Refused
from chatweb.conversations.storage import uploads
from chatweb.files.reading import MAX_FILE_BYTES, read_file
from chatweb.files.types import FileProblem

from . import access, calls

# About 50,000 tokens.
MAX_DOCUMENT_CHARACTERS = 200_000
UPLOADS_PER_HOUR = 120
LARGE_BYTES = 2**20

# Reading and encrypting a file holds several copies of it.
_large_files = threading.BoundedSemaphore(2)


@calls.cross_origin
def upload(request: HttpRequest) -> HttpResponse:
    """The body is the file. Its name travels in a header, to stay out of proxies' logs."""
    headers, peer = request.headers, access.Peer.of(request)
    key = headers.get("Authorization", "").removeprefix("Bearer ")
    session = access.admit(key, peer, headers.get("X-Ticket", ""))
    modes = session.client.active_input_modes
    if not modes:
        raise Refused("file_type", "This chat takes no files.")
    who = network_of(peer.address) if session.anonymous else session.pk
    calls.spend(Quota(f"{session.client_id} uploads {who}", UPLOADS_PER_HOUR))
    name = (
        "".join(filter(str.isprintable, unquote(headers.get("X-File-Name", ""))))[-200:] or "file"
    )
    large = int(headers.get("Content-Length") or MAX_FILE_BYTES) > LARGE_BYTES
    with _large_files if large else contextlib.nullcontext():
        data, language = request.read(MAX_FILE_BYTES + 1), headers.get("X-Language", "")
        try:
            file = read_file(data, name, modes, MAX_DOCUMENT_CHARACTERS, language)
        except FileProblem as problem:
            raise Refused(f"file_{problem.problem}", str(problem)) from None
        return calls.answer(uploads.add(session, name, file))


@calls.cross_origin
def picture(request: HttpRequest) -> HttpResponse:
    caller = calls.read_caller(request)
    session = calls.session_of(request, caller)
    file = uploads.read(session.pk, caller.id)
    if file is None or file.kind != "Image":
        raise Refused("file_gone")
    return HttpResponse(file.data, file.media_type, headers=calls.HEADERS)


@calls.cross_origin
def from_staff(request: HttpRequest) -> HttpResponse:
    caller = calls.read_caller(request)
    session = calls.session_of(request, caller)
    file = uploads.read_among(session.uploads.filter(from_staff=True), caller.id)
    if file is None:
        raise Refused("file_gone")
    headers = {**calls.HEADERS, "Content-Disposition": "attachment"}
    return HttpResponse(file.data, "application/octet-stream", headers=headers)
