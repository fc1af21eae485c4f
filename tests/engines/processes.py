"""Runs a browser's programs so that none of them outlives the tests."""

import asyncio
import contextlib
import os
import signal
import subprocess

from tests.support.waiting import eventually

PATIENCE = 60

# Ends its whole process group when the program exits or when its input closes, which also
# happens if pytest is killed.
GUARD = '("$@"; kill 0) & read -r _; kill 0'


class Program:
    """Has `home` for its home, and nothing of the developer's desktop or proxies."""

    def __init__(self, home, *command, **env):
        self._log = home / "log"
        with self._log.open("wb") as log:
            self._guard = subprocess.Popen(
                ["/bin/sh", "-c", GUARD, "guard", *command],
                env={
                    "PATH": os.environ["PATH"],
                    "HOME": str(home),
                    "TMPDIR": str(home),
                    "LANG": "C.UTF-8",
                    # Or GTK would start a bus, which leaves the process group.
                    "DBUS_SESSION_BUS_ADDRESS": "disabled:",
                    "NO_AT_BRIDGE": "1",
                    **env,
                },
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )

    async def __aenter__(self):
        return self

    async def __aexit__(self, *_):
        self._guard.stdin.close()
        await asyncio.to_thread(self._guard.wait)
        # A moment for Xvfb to remove its lock file.
        with contextlib.suppress(TimeoutError):
            await eventually(lambda: not self._signal_group(0), 3)
        self._signal_group(signal.SIGKILL)

    @property
    def log(self):
        return self._log.read_text(errors="replace")

    async def until(self, ready):
        """Waits for `ready` to give something true, and shows the log if it never does."""

        def check():
            assert self._guard.poll() is None, f"It ended early:\n{self.log}"
            return ready()

        try:
            return await eventually(check, PATIENCE)
        except TimeoutError:
            raise AssertionError(f"It did not start:\n{self.log}") from None

    def _signal_group(self, number):
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self._guard.pid, number)
            return True
