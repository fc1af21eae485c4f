"""`chatweb shell -c` without Python's start-up: a process loads Django once, and forks for each call."""

import asyncio
import gc
import json
import os
import sys
import tempfile


class WarmShell:
    """It reads the settings once, so it is for servers whose settings no test changes."""

    def __init__(self, server):
        self._server = server
        self._process = None
        self._lock = asyncio.Lock()

    async def run(self, code):
        async with self._lock:
            self._process = self._process or await asyncio.create_subprocess_exec(
                *(self._server.python, "-P", __file__),
                env=self._server.env,
                cwd=self._server.data_dir.parent,
                stdin=asyncio.subprocess.PIPE,
                stdout=asyncio.subprocess.PIPE,
                limit=2**28,
            )
            try:
                self._process.stdin.write(json.dumps(code).encode() + b"\n")
                status, output, errors = json.loads(await self._process.stdout.readline())
            except BaseException:
                await self.close()  # or the next call would get this one's answer
                raise
        assert status == 0, errors
        return output

    async def close(self):
        process, self._process = self._process, None
        if process and process.returncode is None:
            process.kill()
            await process.wait()


def _serve():
    import django
    from django.core.management import execute_from_command_line

    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "chatweb.settings")
    django.setup()
    gc.freeze()  # so that a child need not sweep all of Django as it exits
    for line in sys.stdin:
        with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
            if not (child := os.fork()):
                os.dup2(output.fileno(), 1)
                os.dup2(errors.fileno(), 2)
                execute_from_command_line(["chatweb", "shell", "-v0", "-c", json.loads(line)])
                return
            status = os.waitpid(child, 0)[1]
            output.seek(0)
            errors.seek(0)
            print(json.dumps([status, output.read(), errors.read()]), flush=True)


if __name__ == "__main__":
    _serve()
