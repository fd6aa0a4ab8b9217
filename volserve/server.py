"""Serves the application with uvicorn."""

import asyncio
import logging
import socket
import threading

import uvicorn
from uvicorn.protocols.http.h11_impl import H11Protocol

from volserve.app.context import Services
from volserve.app.main import create_app

logger = logging.getLogger(__name__)


_MOST_HEAD_BYTES = 80 * 2**10


def serve_http(services: Services, listener: socket.socket, *, with_demo: bool) -> None:
    url = _local_url(listener)
    if with_demo:
        from volserve.demo import run_demo

        # A line for each request would bury what the demo prints.
        logging.getLogger("volserve.app.http.observing").setLevel(logging.WARNING)
        threading.Thread(target=run_demo, args=[url, services.settings.data_dir], name="demo", daemon=True).start()
    logger.info("Serving the dashboard at %s, and the API's pages at %s/docs", url, url)
    config = uvicorn.Config(
        create_app(services),
        # httptools is quicker, but drops the body of a request that offers HTTP/2, as Java's and curl's do.
        http=_with_deadlines(services.settings.stall_seconds),
        h11_max_incomplete_event_size=_MOST_HEAD_BYTES,
        log_config=None,
        access_log=False,
        ws="none",
        timeout_graceful_shutdown=5,
    )
    _Server(config, services).run([listener])


def _with_deadlines(seconds: float) -> type[H11Protocol]:
    class Protocol(H11Protocol):
        """uvicorn waits without end for the rest of a request's head, and for a caller to read its answer."""

        _deadline: asyncio.TimerHandle | None = None

        def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
            super().connection_made(transport)
            self._watch()

        def handle_events(self) -> None:
            super().handle_events()
            self._watch()

        def pause_writing(self) -> None:
            super().pause_writing()
            self._watch()

        def resume_writing(self) -> None:
            super().resume_writing()
            self._watch()

        def on_response_complete(self) -> None:
            super().on_response_complete()
            self._watch()

        def connection_lost(self, exc: Exception | None) -> None:
            super().connection_lost(exc)
            if self._deadline:
                self._deadline.cancel()

        def _watch(self) -> None:
            is_working = self.cycle is not None and not self.cycle.response_complete and not self.flow.write_paused
            if is_working and self._deadline:
                self._deadline.cancel()
                self._deadline = None
            elif not (is_working or self._deadline):
                self._deadline = self.loop.call_later(seconds, self._expire, self.transport.get_write_buffer_size())

        def _expire(self, unsent: int) -> None:
            """A caller that is reading a long answer gets more time."""
            self._deadline = None
            if 0 < self.transport.get_write_buffer_size() != unsent:
                self._watch()
            else:
                self.transport.abort()

        def _unsupported_upgrade_warning(self) -> None:
            """An offer that is declined is no fault."""

    return Protocol


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, services: Services) -> None:
        super().__init__(config)
        self._waiters = services.waiters

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._waiters.close()
        await super().shutdown(sockets)


def _local_url(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
