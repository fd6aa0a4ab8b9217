"""Which addresses may be called. The URL is read by the library that will call it, so the two cannot disagree."""

from collections.abc import Collection

import httpx

from volserve.estimation.errors import InputError

_DEFAULT_PORTS = {"http": 80, "https": 443}


def allowed_url(text: str, hosts: Collection[str]) -> httpx.URL:
    """An entry of `hosts` without a port allows every port."""
    try:
        url = httpx.URL(text)
        host = url.raw_host.decode("ascii")
    except (httpx.InvalidURL, UnicodeError):
        url, host = httpx.URL(), ""
    if url.scheme not in _DEFAULT_PORTS or not host or not 0 < (1 if url.port is None else url.port) < 2**16:
        raise InputError("`url` is no web address. Send one like https://hooks.example.com/volserve.")
    if url.userinfo:
        raise InputError("`url` holds a user name or a password. Remove it, and check each event's signature instead.")
    host = f"[{host}]" if ":" in host else host
    if host not in hosts and f"{host}:{url.port or _DEFAULT_PORTS[url.scheme]}" not in hosts:
        raise InputError(
            f"The host {host:.100} may not receive events. Whoever runs the service can add it to "
            "VOLSERVE_WEBHOOK_HOSTS."
        )
    return url
