"""The model's process: `python -m chatweb.embeddings.worker MODEL DESCRIPTOR`.

It first sends an empty message, or why it cannot work. Then it answers each text with a vector, and
ends when its parent does. A text's first byte says whether it is a question.
"""

import contextlib
import os
import signal
import sys
from multiprocessing.connection import Connection
from pathlib import Path

from .types import Unavailable


def main(model: str, descriptor: str, fetched: str = "") -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    parent = Connection(int(descriptor))
    try:
        if not fetched:
            from . import fetching

            # Tokens on their way to visitors come first.
            os.nice(5)
            folder = fetching.folder(model)
            found = f"{folder}\n{fetching.graph(folder)}"
            # Anew, since fetching and converting leave hundreds of megabytes behind.
            command = [sys.executable, *sys.orig_argv[1:], found]
            os.execv(sys.executable, command)  # noqa: S606
        from .encoder import Encoder

        encoder = Encoder(*map(Path, fetched.split("\n")))
        encoder.encode("test", question=True)
    except Exception as error:
        known = isinstance(error, Unavailable)
        problem = str(error) if known else f"{model} could not be loaded: {error!r}"
        parent.send_bytes(problem[:500].encode())
        return
    with contextlib.suppress(EOFError, OSError):
        parent.send_bytes(b"")
        while request := parent.recv_bytes():
            parent.send_bytes(encoder.encode(request[1:].decode(), bool(request[0])).tobytes())


if __name__ == "__main__":
    main(*sys.argv[1:])
