"""Without keys, only this machine's own programs may call: not the network, and not a web page in its browser."""

from ipaddress import IPv6Address, ip_address
from urllib.parse import urlsplit

from starlette.requests import HTTPConnection

from volserve.app.http.problems import shorten


def is_loopback(host: str | None) -> bool:
    """Of an address, or of the one name that no name server can point elsewhere."""
    try:
        address = ip_address(host or "")
    except ValueError:
        return host == "localhost"
    return ((address.ipv4_mapped or address) if isinstance(address, IPv6Address) else address).is_loopback


def foreign_trait(request: HTTPConnection, *, may_be_linked: bool) -> str | None:
    """What shows that the request is not this machine's own, in words."""
    host, origin = request.headers.get("host", ""), request.headers.get("origin")
    if not is_loopback(request.client and request.client.host):
        return "comes from another machine"
    # A page can point its own name at this machine, but the browser still sends that name.
    if not is_loopback(_name_in(host)):
        return f"names the Host {shorten(host)!a}"
    if origin is not None and origin.lower() not in (f"http://{host.lower()}", f"https://{host.lower()}"):
        return f"comes from the Origin {shorten(origin)!a}"
    # Images and links send no Origin.
    if request.headers.get("sec-fetch-site", "none") not in ("none", "same-origin") and not may_be_linked:
        return "comes from another site's page"
    return None


def _name_in(host: str) -> str | None:
    try:
        parts = urlsplit(f"//{host}")
        # Reading the port checks it.
        return parts.hostname if parts.netloc == host and "@" not in host and parts.port != 0 else None
    except ValueError:
        return None
