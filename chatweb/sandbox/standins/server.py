"""Serves all stand-ins on one loopback port."""

import contextlib
from collections.abc import AsyncIterator

from aiohttp import web

from .base import StandIn
from .boost import BoostStandIn
from .dify import DifyStandIn
from .flow import FlowStandIn
from .flowise import FlowiseStandIn
from .indigo import IndigoStandIn
from .media import serve_media
from .n8n import N8nStandIn
from .openai import OpenAIStandIn
from .plugix import PlugixStandIn
from .rasa import RasaStandIn
from .shop import ShopStandIn


class Sandbox:
    def __init__(self) -> None:
        self.port = 0
        self.openai = OpenAIStandIn()
        self.boost = BoostStandIn()
        self.indigo = IndigoStandIn()
        self.flow = FlowStandIn()
        self.plugix = PlugixStandIn()
        self.rasa = RasaStandIn()
        self.n8n = N8nStandIn()
        self.dify = DifyStandIn()
        self.flowise = FlowiseStandIn()
        self.shop = ShopStandIn()
        self.vendors: dict[str, StandIn] = {
            "openai": self.openai,
            "boost": self.boost,
            "indigo": self.indigo,
            "flow": self.flow,
            "rasa": self.rasa,
            "n8n": self.n8n,
            "dify": self.dify,
            "flowise": self.flowise,
            "plugix": self.plugix,
        }

    @contextlib.asynccontextmanager
    async def running(self, preferred_port: int = 0) -> AsyncIterator["Sandbox"]:
        standins = {**self.vendors, "shop": self.shop}
        app = web.Application(client_max_size=64 * 1024 * 1024)
        app.router.add_get("/media/{name}", serve_media)
        for name, standin in standins.items():
            app.add_subapp(f"/{name}", standin.app)
        runner = web.AppRunner(
            app, access_log=None, handler_cancellation=True, shutdown_timeout=0.1
        )
        await runner.setup()
        try:
            try:
                await web.TCPSite(runner, "127.0.0.1", preferred_port, backlog=4096).start()
            except OSError:
                await web.TCPSite(runner, "127.0.0.1", 0).start()
            self.port = runner.addresses[0][1]
            for name, standin in standins.items():
                standin.address = f"http://127.0.0.1:{self.port}/{name}"
                standin.media = f"http://127.0.0.1:{self.port}/media"
            yield self
        finally:
            await runner.cleanup()
