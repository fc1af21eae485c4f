"""Reads one page after another from standard input, under limits. Started by `reader`."""

import contextlib
import os
import resource
import signal
import sys

import msgspec

from chatweb.files.reading import MAX_MEMORY_BYTES, MAX_SECONDS
from chatweb.files.types import FileProblem
from chatweb.files.worker import convert

from . import brand, html, sitemaps
from .limits import MAX_CHARACTERS
from .shapes import Brand, Reading, Task


def read(task: Task) -> Reading:
    try:
        if task.kind == "sitemap":
            return sitemaps.read(task.data)
        if task.kind == "brand":
            return Reading(brand=brand.read(task.data, task.url, task.charset))
        if task.kind == "styles":
            return Reading(brand=Brand(color=brand.color_of(task.data.decode("latin-1"))))
        if task.kind == "pdf":
            file = convert(task.data, "Document", "pdf", "", MAX_CHARACTERS)
            return Reading(text=file.data.decode())
        reading = html.read(task.data, task.url, task.charset)
    except FileProblem as problem:
        return Reading(problem=str(problem))
    except MemoryError:
        return Reading(problem="Reading it took too much memory.")
    except Exception as error:
        # Each library has errors of its own for a file that it cannot make sense of.
        return Reading(problem=f"It is damaged ({type(error).__name__}).")
    if len(reading.text) > MAX_CHARACTERS:
        return Reading(links=reading.links, problem=f"It has over {MAX_CHARACTERS:,} characters.")
    return reading


def main() -> None:
    os.nice(10)
    for name, limit in ((resource.RLIMIT_AS, MAX_MEMORY_BYTES), (resource.RLIMIT_CORE, 0)):
        with contextlib.suppress(ValueError):  # macOS sets no limit on memory
            resource.setrlimit(name, (limit, limit))
    sys.setrecursionlimit(4000)  # old pages leave hundreds of tags open
    tasks, answers = sys.stdin.buffer, sys.stdout.buffer
    sys.stdout = sys.stderr
    while size := int.from_bytes(tasks.read(4)):
        # Processor time, since at this priority a busy server may keep us waiting. It kills.
        signal.setitimer(signal.ITIMER_PROF, MAX_SECONDS)
        answer = msgspec.msgpack.encode(read(msgspec.msgpack.decode(tasks.read(size), type=Task)))
        answers.write(len(answer).to_bytes(4) + answer)
        answers.flush()


if __name__ == "__main__":
    main()
