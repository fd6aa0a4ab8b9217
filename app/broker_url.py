"""Reads VOLSERVE_BROKER_URL. Celery would hand its parameters to a constructor unchecked, at the first job."""

import math
import re
import ssl
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, urlsplit

_TIMEOUTS = ("socket_timeout", "socket_connect_timeout")
_FILES = ("ssl_ca_certs", "ssl_certfile", "ssl_keyfile")
_DEMANDS = {"required": ssl.CERT_REQUIRED, "optional": ssl.CERT_OPTIONAL, "none": ssl.CERT_NONE}
# Celery reads these itself.
_PASSED_ON = ("virtual_host", "credential_provider", "connect_timeout", "heartbeat")


@dataclass(frozen=True)
class BrokerAddress:
    url: str
    timeouts: dict[str, float]
    # None without TLS.
    tls: dict[str, Any] | None


def read_broker_url(given: str) -> BrokerAddress:
    """Raises a ValueError that does not quote the URL, which may hold a password."""
    base, _, query = given.partition("?")
    try:
        parts, options = urlsplit(base), dict(parse_qsl(query, keep_blank_values=True))
        is_socket = parts.scheme == "redis+socket"
        is_sound = ";" in base or is_socket or (parts.port != 0 and re.fullmatch(r"/?\d*", parts.path))
    except ValueError:
        is_sound = False
    if not is_sound:
        raise ValueError("must be like redis://user:password@host:6379/0, with any / ? # or @ of a password escaped")
    known = (*_TIMEOUTS, *_FILES, "ssl_cert_reqs", "ssl_check_hostname")
    if options.keys() - {*known, *_PASSED_ON}:
        raise ValueError(f"has an unknown parameter. It takes {', '.join(known)}")
    if parts.scheme != "rediss" and any(name.startswith("ssl_") for name in options):
        raise ValueError("has a parameter of TLS, so it must start with rediss://")
    kept = "&".join(each for each in query.split("&") if each.partition("=")[0] in _PASSED_ON)
    timeouts = {name: _seconds(name, options[name]) for name in _TIMEOUTS if name in options}
    return BrokerAddress(
        f"{base}?{kept}" if kept else base, timeouts, _tls(options) if parts.scheme == "rediss" else None
    )


def _seconds(name: str, text: str) -> float:
    if not (re.fullmatch(r"\d+\.?\d*|\.\d+", text) and 0 < float(text) < math.inf):
        raise ValueError(f"needs a positive number of seconds for {name}")
    return float(text)


def _tls(options: dict[str, str]) -> dict[str, Any]:
    """The certificate and its name are checked, unless the URL says otherwise."""
    if (demand := options.get("ssl_cert_reqs", "required").lower().removeprefix("cert_")) not in _DEMANDS:
        raise ValueError(f"needs one of {', '.join(_DEMANDS)} for ssl_cert_reqs")
    files = {name: options[name] for name in _FILES if name in options}
    if missing := [name for name, path in files.items() if not Path(path).is_file()]:
        raise ValueError(f"names a file in {missing[0]} that does not exist")
    checks_name = demand != "none" and options.get("ssl_check_hostname", "true").lower() != "false"
    return {"ssl_cert_reqs": _DEMANDS[demand], "ssl_check_hostname": checks_name, **files}
