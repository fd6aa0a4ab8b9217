"""Where the service may listen."""

import socket
from contextlib import suppress

from sqlalchemy import Engine

from volserve.app.access.loopback import is_loopback
from volserve.app.access.store import has_keys
from volserve.app.settings import Settings, SetupError
from volserve.app.store.database import DATABASE_ERRORS


def guarded(settings: Settings, engine: Engine, host: str) -> Settings:
    """The settings with which it is safe to listen on the host."""
    if settings.require_key or _is_this_machine_only(host):
        return settings
    # A database that is down cannot say. Every request then needs a key all the same.
    with suppress(*DATABASE_ERRORS):
        if not has_keys(engine):
            store = "with these settings" if settings.database_url else f"--data-dir {settings.data_dir}"
            raise SetupError(
                f"With no API key, volserve listens on loopback only, and not on {host!r}. Make a key with "
                f"`volserve keys create TEAM` ({store}), and start again."
            )
    return settings.model_copy(update={"require_key": True})


def listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((host, port), family=_family(host), backlog=2048)
    except OSError as error:
        raise SetupError(f"Cannot listen on {host}:{port}: {error.strerror}. Give another --port or --host.") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _is_this_machine_only(host: str) -> bool:
    try:
        return all(is_loopback(str(found[4][0])) for found in socket.getaddrinfo(host, None, _family(host)))
    except (OSError, UnicodeError):
        return False


def _family(host: str) -> socket.AddressFamily:
    return socket.AF_INET6 if ":" in host else socket.AF_INET
