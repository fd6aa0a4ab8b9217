"""Without keys, only this machine's own programs may call: not the network, and not a web page in its browser."""

import re
from collections.abc import Collection
from ipaddress import IPv6Address, ip_address
from urllib.parse import urlsplit

from starlette.requests import HTTPConnection

from volserve.app.http.problems import shorten

_OF_A_PROXY = re.compile(
    r"(forwarded|via|cdn-loop|(x-real|x-client|true-client|cf-connecting|x-cluster-client|fastly-client)-ip)$"
    r"|x-(forwarded|original|envoy|amzn|azure|arr|scheme|varnish)\b|tailscale-"
)


def is_loopback(host: str | None) -> bool:
    """Of an address, or of the one name that no name server can point elsewhere."""
    try:
        address = ip_address(host or "")
    except ValueError:
        return host == "localhost"
    return ((address.ipv4_mapped or address) if isinstance(address, IPv6Address) else address).is_loopback


def foreign_trait(request: HTTPConnection, allowed_origins: Collection[str], *, may_be_linked: bool) -> str | None:
    """What shows that the request is not this machine's own, in words."""
    host, origin = request.headers.get("host", ""), request.headers.get("origin")
    if not is_loopback(request.client and request.client.host):
        return "comes from another machine"
    if header := next(filter(_OF_A_PROXY.match, request.headers), None):
        return f"has come through a proxy, as its header {shorten(header)!a} shows"
    if request.scope["http_version"] == "1.0":
        return "uses HTTP/1.0, as nginx does when it passes one on"
    # A page can point its own name at this machine, but the browser still sends that name.
    if not is_loopback(_name_in(host)):
        return f"names the Host {shorten(host)!a}"
    if origin in allowed_origins:
        return None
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
