"""A model in a process of its own, which starts on first use."""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from multiprocessing.connection import Connection, Pipe

import numpy as np

from .types import Unavailable, Vectors

# The first start includes the download.
START_SECONDS = 1800
QUESTION_SECONDS = 8
ANSWER_SECONDS = 60
REST_SECONDS = 10
# What fetching needs of the environment. Our secrets stay out.
_PASSED_ON = ("HF_", "XDG_", "SSL_", "HOME", "TMPDIR", "HTTP_PROXY", "HTTPS_PROXY", "NO_PROXY")


class Local:
    def __init__(self, model: str) -> None:
        self._model = model
        self._process: subprocess.Popen[bytes] | None = None
        self._pipe: Connection[bytes, bytes] | None = None
        self._ready = False
        self._started = 0.0
        self._failure = ("", -float("inf"))
        self._using = threading.Lock()
        # Whoever waits for the model holds this, so a long job cannot keep taking it back.
        self._next = threading.Lock()

    def embed(self, texts: Sequence[str], question: bool) -> Vectors:
        until = time.monotonic() + (QUESTION_SECONDS if question else START_SECONDS)
        return np.stack([self._embed(text, question, until) for text in texts])

    def close(self) -> None:
        if self._process and self._pipe:
            self._pipe.close()
            self._process.kill()
            self._process.wait()
        self._process, self._pipe, self._ready = None, None, False

    def _embed(self, text: str, question: bool, until: float) -> Vectors:
        while time.monotonic() < until:
            with self._next:
                self._using.acquire()
            try:
                if pipe := self._open():
                    pipe.send_bytes(bytes([question]) + text.encode(errors="replace"))
                    if not pipe.poll(ANSWER_SECONDS):
                        raise TimeoutError
                    return np.frombuffer(pipe.recv_bytes(), np.float32)
            except (EOFError, OSError):
                raise self._fail("The model's process stopped. Is there enough memory?") from None
            finally:
                self._using.release()
            # A start that has taken this long is a download, which no visitor should wait for.
            if question and time.monotonic() - self._started > QUESTION_SECONDS:
                break
        raise Unavailable(f"{self._model} is still being loaded.")

    def _open(self) -> "Connection[bytes, bytes] | None":
        """None while the model is being loaded."""
        problem, failed_at = self._failure
        if time.monotonic() - failed_at < REST_SECONDS:
            raise Unavailable(problem)
        pipe = self._pipe or self._start()
        if not self._ready and pipe.poll(0.2):
            if problem := pipe.recv_bytes().decode():
                raise self._fail(problem)
            self._ready = True
        if not self._ready and time.monotonic() - self._started > START_SECONDS:
            raise self._fail(f"{self._model} was not fetched in {START_SECONDS // 60} minutes.")
        return pipe if self._ready else None

    def _start(self) -> "Connection[bytes, bytes]":
        environment = {k: v for k, v in os.environ.items() if k.upper().startswith(_PASSED_ON)}
        environment |= {
            "PYTHONPATH": os.pathsep.join(sys.path),
            "OPENBLAS_NUM_THREADS": "1",
            "HF_HUB_DISABLE_PROGRESS_BARS": "1",
            "HF_HUB_DISABLE_TELEMETRY": "1",
        }
        self._pipe, theirs = Pipe()
        with theirs:
            module = "chatweb.embeddings.worker"
            self._process = subprocess.Popen(  # noqa: S603
                [sys.executable, "-P", "-m", module, self._model, str(theirs.fileno())],
                pass_fds=[theirs.fileno()],
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
        self._started = time.monotonic()
        return self._pipe

    def _fail(self, problem: str) -> Unavailable:
        self.close()
        self._failure = problem, time.monotonic()
        return Unavailable(problem)
