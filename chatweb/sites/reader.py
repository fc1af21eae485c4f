"""Has a separate process read pages. All imports share it, and it ends when it is idle."""

import contextlib
import os
import subprocess
import sys
import threading

import msgspec

from .shapes import Reading, Task

IDLE_SECONDS = 20
# The process limits its own processor time; this is for one that hangs.
MAX_WAIT_SECONDS = 180


class _Reader:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self._idle: threading.Timer | None = None

    def read(self, task: Task) -> Reading:
        """Blocks."""
        with self._lock:
            if self._idle:
                self._idle.cancel()
            # A used process may have died of an earlier page, or of a signal to the server.
            reading = (self._process and self._ask(task)) or self._ask(task)
            self._idle = threading.Timer(IDLE_SECONDS, self.close)
            self._idle.daemon = True
            self._idle.start()
        return reading or Reading(problem="Reading it took too much time or memory.")

    def close(self) -> None:
        with self._lock:
            self._end()

    def _ask(self, task: Task) -> Reading | None:
        process = self._process = self._process or _start()
        assert process.stdin
        assert process.stdout
        deadline = threading.Timer(MAX_WAIT_SECONDS, process.kill)
        deadline.daemon = True
        deadline.start()
        try:
            message = msgspec.msgpack.encode(task)
            process.stdin.write(len(message).to_bytes(4) + message)
            process.stdin.flush()
            answer = process.stdout.read(int.from_bytes(process.stdout.read(4)))
            return msgspec.msgpack.decode(answer, type=Reading)
        except (OSError, msgspec.DecodeError):
            self._end()
            return None
        finally:
            deadline.cancel()

    def _end(self) -> None:
        if process := self._process:
            self._process = None
            with contextlib.suppress(OSError), process:
                process.kill()


def _start() -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "chatweb.sites.worker"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        # Without our environment, and so without our secrets.
        env={"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
    )


reader = _Reader()
