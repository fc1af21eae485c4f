"""Which network addresses a gateway may call."""

import asyncio
import functools
import ipaddress
import socket
from collections.abc import Iterable

_NAT64 = ipaddress.ip_network("64:ff9b::/96")
_IPV4_COMPATIBLE = ipaddress.ip_network("::/96")


def is_public(address: str) -> bool:
    """False for private, loopback, link-local and other special addresses, in any wrapping."""
    ip = ipaddress.ip_address(address.partition("%")[0])
    if isinstance(ip, ipaddress.IPv6Address):
        if ip in _NAT64 or ip in _IPV4_COMPATIBLE:
            ip = ipaddress.IPv4Address(int(ip) & 0xFFFFFFFF)
        elif ip.is_site_local:
            return False
        else:
            ip = ip.ipv4_mapped or ip.sixtofour or ip
    return ip.is_global and not ip.is_multicast


def is_listed(host: str, port: int | None, entries: Iterable[str]) -> bool:
    """Whether the owner listed this host: by name or address, with its port, or by network."""
    host = host.lower().rstrip(".")
    spellings = {host, f"[{host}]", f"{host}:{port}", f"[{host}]:{port}"}
    return any(entry.lower() in spellings or _in_network(host, entry) for entry in entries)


async def resolve(host: str) -> list[str]:
    found = await asyncio.get_running_loop().getaddrinfo(host, None, type=socket.SOCK_STREAM)
    return [str(address[0]) for *_, address in found]


@functools.lru_cache(1000)
def _in_network(host: str, network: str) -> bool:
    try:
        return ipaddress.ip_address(host) in ipaddress.ip_network(network, strict=False)
    except ValueError:
        return False
