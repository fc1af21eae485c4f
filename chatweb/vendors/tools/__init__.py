"""What a model may call: the owner's HTTP functions, MCP servers, and the page's functions."""
