"""Has a separate process read the file, so that a hostile one costs only that process."""

import os
import subprocess
import sys
import threading
from collections.abc import Collection
from importlib.util import find_spec

import filetype
import msgspec

from chatweb.events.blocks import InputMode

from .types import Failure, FileProblem, ReadFile

MAX_FILE_BYTES = 20 * 1024 * 1024
MAX_SECONDS = 30
MAX_MEMORY_BYTES = 1024 * 1024 * 1024
AT_ONCE = 2
LOGO_TYPES = ("image/png", "image/jpeg", "image/webp", "image/gif")

# What a model's `input_audio` takes. The widget converts other sound to WAV.
_AUDIO = {"audio/x-wav": "audio/wav", "audio/mpeg": "audio/mpeg"}
_slots = threading.BoundedSemaphore(AT_ONCE)


def read_file(
    data: bytes, name: str, kinds: Collection[str], max_characters: int, language: str = ""
) -> ReadFile:
    """Blocks. `name` and `language` only settle what the content leaves open."""
    if len(data) > MAX_FILE_BYTES:
        raise FileProblem("too_large", f"The file is over {MAX_FILE_BYTES // 2**20} MB.")
    if not data:
        raise FileProblem("broken", "The file is empty.")
    kind, media_type = _sniff(data)
    if kind not in kinds:
        raise FileProblem("type", f"This is {kind.lower()} content, which is not accepted here.")
    if kind == "Audio":
        if media_type not in _AUDIO:
            raise FileProblem("type", "Audio must be WAV or MP3.")
        return ReadFile(kind, _AUDIO[media_type], data)
    suffix = "".join(filter(str.isalnum, name.rpartition(".")[2].lower()[:10]))
    language = "".join(filter(str.isalnum, language[:2].lower()))
    return _in_turn(data, kind, suffix, language, str(max_characters))


def read_logo(data: bytes) -> ReadFile:
    """Blocks. Without the files extra, only its signature is checked and it stays as it is."""
    kind, media_type = _sniff(data) if data else ("", "")
    if kind != "Image" or media_type not in LOGO_TYPES:
        raise FileProblem("type", "This is no PNG, JPEG, WebP or GIF picture. Export it as one.")
    if len(data) > (limit := max_logo_bytes()):
        raise FileProblem("too_large", f"The picture is over {size_in_words(limit)}.")
    if not find_spec("PIL"):
        return ReadFile("Image", media_type, data)
    return _in_turn(data, "Logo", "", "", "0")


def max_logo_bytes() -> int:
    """What cannot be scaled down is loaded whole by every visitor."""
    return 5 * 2**20 if find_spec("PIL") else 200 * 2**10


def size_in_words(size: int) -> str:
    return f"{size // 2**20} MB" if size >= 2**20 else f"{size // 2**10} KB"


def _in_turn(data: bytes, *arguments: str) -> ReadFile:
    if not _slots.acquire(timeout=MAX_SECONDS):
        raise FileProblem("too_large", "Too many files are being read. Try again in a moment.")
    try:
        return _in_worker(data, *arguments)
    finally:
        _slots.release()


def _sniff(data: bytes) -> tuple[InputMode, str]:
    media_type = str(filetype.guess_mime(data) or "")
    # Some signatures are two or three letters, with which a text may begin as well.
    is_text = data[:2] in (b"\xff\xfe", b"\xfe\xff") or min(data[:4096]) >= ord("\t")
    if media_type.startswith("image/") and not is_text:
        return "Image", media_type
    if media_type.startswith("audio/") and not is_text:
        return "Audio", media_type
    return "Document", media_type


def _in_worker(data: bytes, *arguments: str) -> ReadFile:
    try:
        done = subprocess.run(  # noqa: S603
            [sys.executable, "-P", "-m", "chatweb.files.worker", *arguments],
            input=data,
            capture_output=True,
            timeout=MAX_SECONDS,
            # Without our environment, and so without our secrets.
            env={"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise FileProblem(
            "too_large", f"Reading the file took over {MAX_SECONDS} seconds."
        ) from None
    if done.returncode == 0:
        return msgspec.msgpack.decode(done.stdout, type=ReadFile)
    try:
        failure = msgspec.msgpack.decode(done.stdout, type=Failure)
    except msgspec.DecodeError:
        raise FileProblem("too_large", "Reading the file took too much memory.") from None
    raise FileProblem(failure.problem, failure.message)
