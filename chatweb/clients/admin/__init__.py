from . import api_key, client, gateway, session

__all__ = ["api_key", "client", "gateway", "session"]
