"""The owner's own server: two functions for a bot, and an endpoint for webhooks."""

from collections.abc import Callable

from aiohttp import web

from .base import Json, StandIn

ORDER_ID = {
    "type": "object",
    "properties": {"id": {"type": "string", "description": "The order's number."}},
    "required": ["id"],
}
SET_THEME = {
    "name": "set_theme",
    "description": "Makes the page dark or light.",
    "parameters": {
        "type": "object",
        "properties": {"theme": {"enum": ["dark", "light"]}},
        "required": ["theme"],
    },
}


class ShopStandIn(StandIn):
    def __init__(self) -> None:
        super().__init__()
        self.orders = {"1042": "being packed", "1043": "shipped"}
        self.on_webhook: Callable[[Json], object] = self.received.append
        self.app.router.add_post("/functions", self._call)
        self.app.router.add_post("/webhooks", self._hear)

    def gateway_parameters(self) -> Json:
        """The tools, for a model's gateway."""
        shared = {"callbackUrl": f"{self.address}/functions", "contentFormat": ORDER_ID}
        return {
            "protocolFunctions": [
                {"name": "find_order", "description": "Looks an order up.", **shared},
                {
                    "name": "cancel_order",
                    "description": "Cancels an order.",
                    "confirm": True,
                    **shared,
                },
            ],
            "tools": [{"type": "function", "function": SET_THEME}],
            "allowForms": True,
        }

    async def _call(self, request: web.Request) -> web.Response:
        function = (await request.json())["function"]
        number = function["content"]["id"]
        if number not in self.orders:
            return web.Response(text=f"There is no order {number}.")
        if function["name"] == "cancel_order":
            if self.orders[number] == "shipped":
                return web.Response(text=f"Order {number} has shipped, and cannot be cancelled.")
            self.orders[number] = "cancelled"
        return web.json_response({"id": number, "status": self.orders[number]})

    async def _hear(self, request: web.Request) -> web.Response:
        self.on_webhook(await request.json())
        return web.Response()
