"""What stands between a browser and the rest of the network."""

import asyncio
import contextlib


class Proxy:
    """Refuses every request."""

    def __init__(self):
        self.refused = []
        self._connections = set()

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._accept, "127.0.0.1", 0)
        self.port = self._server.sockets[0].getsockname()[1]
        self.url = f"http://127.0.0.1:{self.port}"
        return self

    async def __aexit__(self, *_):
        self._server.close()
        for connection in self._connections:
            connection.cancel()
        await asyncio.gather(*self._connections, return_exceptions=True)

    def _accept(self, reader, writer):
        self._connections.add(asyncio.create_task(self._serve(reader, writer)))

    async def _serve(self, reader, writer):
        with contextlib.closing(writer), contextlib.suppress(OSError, EOFError):
            await self._answer(await reader.readuntil(b"\r\n\r\n"), reader, writer)

    async def _answer(self, head, reader, writer):
        self.refused.append(head.split()[1].decode())
        writer.write(b"HTTP/1.1 403 Forbidden\r\nContent-Length: 0\r\nConnection: close\r\n\r\n")


class NoSockets(Proxy):
    """Passes HTTP on to `server` and refuses WebSockets, as some offices' proxies do."""

    def __init__(self, server):
        super().__init__()
        self._target = server.port

    async def _answer(self, head, reader, writer):
        if b"upgrade: websocket" in head.lower():
            await super()._answer(head, reader, writer)
            return
        answers, requests = await asyncio.open_connection("127.0.0.1", self._target)
        requests.write(head)
        await asyncio.gather(self._copy(reader, requests), self._copy(answers, writer))

    async def _copy(self, reader, writer):
        with contextlib.closing(writer):
            while data := await reader.read(65_536):
                writer.write(data)
