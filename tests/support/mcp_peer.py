"""The official SDK's MCP server, on a loopback port of its own."""

import asyncio
import contextlib
import json
import socket
from typing import Annotated

import uvicorn
from mcp.server import MCPServer
from mcp.server.mcpserver import Context, Image
from mcp.server.mcpserver.exceptions import ToolError
from mcp_types import ListToolsResult, ToolAnnotations
from pydantic import Field


class Paged(MCPServer):
    async def _handle_list_tools(self, ctx, params):
        tools, start = await self.list_tools(), int((params and params.cursor) or 0)
        more = str(start + 2) if start + 2 < len(tools) else None
        return ListToolsResult(tools=tools[start : start + 2], next_cursor=more)


class McpPeer:
    """With `modern` off, the SDK sees no newer version header, and acts as older ones do."""

    def __init__(self, modern=True, json_response=False):
        self.modern, self.ran, self.requests = modern, [], []
        self.server = server = Paged("Shop", log_level="CRITICAL")

        @server.tool(annotations=ToolAnnotations(read_only_hint=True))
        async def find_order(id: str, ctx: Context) -> str:
            """Status of one order."""
            self.ran.append(dict(ctx.request_context.meta))
            await ctx.report_progress(1, 2)
            return f"Order {id} is on its way to Zürich."

        @server.tool(name="orders.cancel")
        async def cancel(id: str) -> str:
            """Cancels an order."""
            raise ToolError(f"Order {id} has been shipped.")

        @server.tool(name="größe")
        async def size(
            city: Annotated[str, Field(json_schema_extra={"x-mcp-header": "City"})],
        ) -> str:
            return f"Large in {city}"

        @server.tool(structured_output=False)
        async def search_web() -> list:
            return ["A label", Image(data=b"x", format="png")]

        self._app = server.streamable_http_app(json_response=json_response)

    def sent(self, method):
        return [request for request in self.requests if request["method"] == method]

    async def _serve(self, scope, receive, send):
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        headers = {name.decode(): value.decode() for name, value in scope["headers"]}
        if not self.modern:
            newer = (b"mcp-protocol-version", b"2026-07-28")
            scope["headers"] = [header for header in scope["headers"] if header != newer]
        seen = {"method": scope["method"], "headers": headers}
        self.requests.append(seen)

        async def listen():
            message = await receive()
            if message.get("body"):
                seen["method"] = json.loads(message["body"]).get("method")
            return message

        return await self._app(scope, listen, send)

    @contextlib.asynccontextmanager
    async def running(self):
        with socket.create_server(("127.0.0.1", 0)) as listener:
            self.address = f"http://127.0.0.1:{listener.getsockname()[1]}/mcp"
            config = uvicorn.Config(
                self._serve, interface="asgi3", log_config=None, ws="none", lifespan="on"
            )
            config.load()
            web = uvicorn.Server(config)
            # Not `serve`, which takes over the signals and ends every later event stream.
            web.lifespan = config.lifespan_class(config)
            await web.startup([listener])
            try:
                yield self
            finally:
                await asyncio.wait_for(web.shutdown([listener]), 10)
