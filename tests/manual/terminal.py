"""A reader's terminal: bash, with stand-ins for the manual's example addresses."""

import asyncio
import contextlib
import os
import pty
import re
import signal
import sys
import tempfile
from pathlib import Path
from urllib.parse import urlsplit

from chatweb import paths
from tests.support.server import PASSWORD
from tests.support.services import free_port, program
from tests.support.waiting import eventually

PRELUDE = Path(__file__).with_name("prelude.sh")
# Anything else is "not found", so a block that would install or change the system cannot run.
PROGRAMS = [
    "curl",
    "grep",
    "gzip",
    "jq",
    "mkdir",
    "mktemp",
    "pg_dump",
    "pg_restore",
    "sleep",
    "tar",
    "tee",
]
ANSWERS = {
    "Username": "owner",
    "Email address:": "owner@example.com",
    "Password:": PASSWORD,
    "Password (again):": PASSWORD,
}


def outside_addresses(script):
    """chatweb's own public address is never called, so it may be anything."""
    called = re.sub(r"CHATWEB_PUBLIC_URL=\S+", "", script)
    urls = re.findall(r"\w+://[^\s\"']+", called)
    bare_hosts = re.findall(r"\s([\w.-]+\.(?:example|com|org|net))\b", called)
    return bare_hosts + [
        url for url in urls if urlsplit(url).hostname not in ("localhost", "127.0.0.1")
    ]


class Terminal:
    """What a page starts keeps running until the terminal is closed."""

    def __init__(self, folder, examples=None, port=None):
        self.folder, self.port = folder, port or free_port()
        self.examples = examples or {}
        self._scratch = tempfile.TemporaryDirectory()
        self._shells = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for shell in self._shells:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGKILL)
        self._scratch.cleanup()

    async def run(self, blocks, before="", after=""):
        """Runs the blocks in one shell, and returns all that it printed."""
        script = "\n".join(f"echo '--- {block}'\n{self._localised(block)}" for block in blocks)
        scratch = Path(tempfile.mkdtemp(dir=self._scratch.name))
        (scratch / "page.sh").write_text("\n".join((PRELUDE.read_text(), before, script, after)))
        output = scratch / "output"
        keyboard, stdin = pty.openpty()
        os.set_blocking(keyboard, False)
        try:
            with output.open("wb") as file:
                shell = await asyncio.create_subprocess_exec(
                    *(program("bash"), scratch / "page.sh"),
                    cwd=self.folder,
                    env=self._environment(scratch),
                    stdin=stdin,
                    stdout=file,
                    stderr=file,
                    start_new_session=True,
                )
            self._shells.append(shell)
            unanswered = dict(ANSWERS)

            def finished():
                last_line = output.read_text().rpartition("\n")[2]
                # A password is asked for on the terminal itself.
                with contextlib.suppress(BlockingIOError):
                    last_line += os.read(keyboard, 4096).decode()
                for prompt in [prompt for prompt in unanswered if prompt in last_line]:
                    os.write(keyboard, f"{unanswered.pop(prompt)}\n".encode())
                return shell.returncode is not None

            await eventually(finished, 100)
        finally:
            os.close(keyboard)
            os.close(stdin)
        assert shell.returncode == 0, output.read_text()
        assert not (scratch / "failures").exists(), output.read_text()
        return output.read_text()

    def _localised(self, block):
        text = re.sub(r"(localhost:|--port )8000\b", rf"\g<1>{self.port}", block.text)
        for example, standin in self.examples.items():
            text = text.replace(example, standin)
        assert not outside_addresses(text), f"{block} needs a stand-in for an address"
        return text

    def _environment(self, scratch):
        (scratch / "bin").mkdir()
        for name in PROGRAMS:
            (scratch / "bin" / name).symlink_to(program(name))
        return {
            "PATH": str(scratch / "bin"),
            "HOME": str(scratch),
            "TMPDIR": str(scratch),
            "FAILURES": str(scratch / "failures"),
            "PORT": str(self.port),
            "PYTHON": sys.executable,
            "PYTHONPATH": str(paths.ROOT),
            "PYTHONUNBUFFERED": "1",
            "CHATWEB_EMBEDDING_MODEL": "none",
        }
