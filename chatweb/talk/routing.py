"""The ASGI routes that are not HTTP."""

import asyncio
from typing import Any

from channels.generic.websocket import AsyncWebsocketConsumer
from django.urls import re_path

from chatweb.conf import conf
from chatweb.conversations.hub import current_hub
from chatweb.inbox.consumer import InboxConsumer
from chatweb.jobs import runner

from .consumer import chat_socket

__all__ = ["lifespan", "refuse_other_sockets", "websocket_urlpatterns"]


class Refuse(AsyncWebsocketConsumer):
    channel_layer_alias = ""

    async def connect(self) -> None:
        await self.close()


def _socket(pattern: str, application: Any) -> Any:
    return re_path(pattern, application)


websocket_urlpatterns = [
    _socket(r"^ws/v1/chat/?$", chat_socket),
    _socket(r"^ws/v1/inbox/?$", InboxConsumer.as_asgi()),
]
refuse_other_sockets = _socket("", Refuse.as_asgi())


async def lifespan(scope: Any, receive: Any, send: Any) -> None:
    """For servers that announce their start and end. `chatweb serve` does this itself."""
    await receive()
    hub = await current_hub()
    await send({"type": "lifespan.startup.complete"})
    await receive()
    await hub.close(conf.SHUTDOWN_SECONDS)
    await asyncio.to_thread(runner.stop)
    await send({"type": "lifespan.shutdown.complete"})
