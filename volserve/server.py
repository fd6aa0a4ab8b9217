"""Serves the application with uvicorn."""

import logging
import socket
import threading

import uvicorn

from volserve.app.context import Services
from volserve.app.main import create_app

logger = logging.getLogger(__name__)


def serve_http(services: Services, listener: socket.socket, *, with_demo: bool) -> None:
    url = _local_url(listener)
    if with_demo:
        from volserve.demo import run_demo

        # A line for each request would bury what the demo prints.
        logging.getLogger("volserve.app.http.observing").setLevel(logging.WARNING)
        threading.Thread(target=run_demo, args=[url, services.settings.data_dir], name="demo", daemon=True).start()
    logger.info("Serving the dashboard at %s, and the API's pages at %s/docs", url, url)
    config = uvicorn.Config(
        create_app(services), log_config=None, access_log=False, ws="none", timeout_graceful_shutdown=5
    )
    _Server(config, services).run([listener])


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
