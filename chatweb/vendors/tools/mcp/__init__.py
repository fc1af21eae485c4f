"""Tools of MCP servers, over Streamable HTTP. The SDK would bypass the guarded client."""
