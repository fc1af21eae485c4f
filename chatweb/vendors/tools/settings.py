"""The settings that declare tools. A gateway without any imports nothing else from here."""

from typing import Annotated, Any

from chatweb.vendors.settings import Settings, setting


class ToolSettings(Settings, kw_only=True, frozen=True):
    # Stored rows may hold anything.
    tools: Annotated[Any, setting("Page functions", "OpenAI tool definitions.", "api")] = None

    @property
    def has_tools(self) -> bool:
        return bool(self.tools)
