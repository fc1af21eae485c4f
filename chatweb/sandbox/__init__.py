"""Stand-in servers for the vendors, and the demo."""
