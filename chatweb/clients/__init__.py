"""What owners set up: gateways, clients, sessions and API keys."""
