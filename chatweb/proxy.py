"""The name under which projects import the proxy middleware."""

from .service.prefix import UnderPrefix
from .service.probes import answer_probes
from .service.proxy import BehindProxy, visitor_address

__all__ = ["BehindProxy", "UnderPrefix", "answer_probes", "visitor_address"]
