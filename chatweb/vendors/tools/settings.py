"""The settings that declare tools."""

import time
from typing import Annotated, Any

import msgspec

from chatweb.vendors import signing
from chatweb.vendors.settings import Settings, setting


class ToolSecrets(msgspec.Struct, frozen=True, omit_defaults=True):
    # The values of headers, by `Addressed.key`.
    headers: dict[str, dict[str, str]] = {}
    # The signing secret before the last rotation, and the Unix time until which it signs too.
    previous: str = ""
    previous_until: float = 0


class ToolSettings(Settings, kw_only=True, frozen=True):
    # Stored rows may hold anything, so `saving` checks these lists, and only as they change.
    protocol_functions: Annotated[
        Any, setting("HTTP functions", "Addresses of yours that the model may call.", "api")
    ] = None
    protocol_function_sources: Annotated[
        Any, setting("Function lists", "Addresses that list more HTTP functions.", "api")
    ] = None
    mcp_sources: Annotated[Any, setting("MCP servers", "Over Streamable HTTP.", "api")] = None
    tools: Annotated[Any, setting("Page functions", "OpenAI tool definitions.", "api")] = None
    signing_secret: Annotated[
        str,
        setting(
            "Signing secret",
            "Signs the calls of HTTP functions. Made with the first one, unless you give it.",
            "sealed",
            check=signing.check_secret,
        ),
    ] = ""
    tool_secrets: Annotated[ToolSecrets | None, setting("Tools' secrets", "", "internal")] = None

    @property
    def has_tools(self) -> bool:
        return bool(
            self.protocol_functions
            or self.protocol_function_sources
            or self.mcp_sources
            or self.tools
        )

    @property
    def has_only_page_functions(self) -> bool:
        """Release 0.1 stored `tools` without sending them, so the model may take none."""
        others = self.protocol_functions or self.protocol_function_sources or self.mcp_sources
        return bool(self.tools) and not others

    @property
    def collections(self) -> list[str]:
        """Those that the gateway searches by itself."""
        return []

    @property
    def signing_keys(self) -> list[str]:
        kept = self.tool_secrets or ToolSecrets()
        previous = kept.previous if kept.previous_until > time.time() else ""
        return [key for key in (self.signing_secret, previous) if key]
