"""The name under which projects import the proxy middleware."""

from .service.proxy import BehindProxy, visitor_address

__all__ = ["BehindProxy", "visitor_address"]
