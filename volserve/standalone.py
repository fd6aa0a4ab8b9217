"""A service for one command: the same API and runner in this process, with no port and a store that is thrown away."""

import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import httpx
from anyio.from_thread import BlockingPortal, start_blocking_portal
from starlette.types import ASGIApp
from typer import TyperException

from volserve.app.context import Services
from volserve.app.jobs.waiting import Waiters
from volserve.app.kernels import ApiKernels
from volserve.app.main import create_app
from volserve.app.settings import SetupError, read_settings
from volserve.app.store.database import open_database
from volserve.app.store.schema import migrate
from volserve.client.client import Client
from volserve.estimation.compiling import compile_first, is_cold
from volserve.estimation.numerics.compiled import single_threaded_blas
from volserve.worker.kinds import HANDLERS
from volserve.worker.runner import Runner


@contextmanager
def private_service() -> Iterator[Client]:
    try:
        usual = read_settings(None)
    except SetupError as error:
        raise TyperException(str(error)) from None
    if sys.stderr.isatty() and is_cold(usual.kernel_dir):
        print("The first run compiles the kernels, which takes up to a minute.", file=sys.stderr)
    compile_first(usual.kernel_dir)
    with ExitStack() as stack:
        own = {
            "data_dir": Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="volserve-"))),
            "database_url": None,
            "broker_url": None,
            "require_key": False,
            "threads_per_job": usual.threads_per_job or usual.workers,
            # Nobody could take a job over, so it must not be lost while a compilation holds the interpreter.
            "lease_seconds": max(usual.lease_seconds, usual.max_job_seconds),
        }
        settings, stop = usual.model_copy(update=own), threading.Event()
        engine = open_database(settings)
        stack.callback(engine.dispose)
        migrate(engine)
        stack.enter_context(single_threaded_blas())
        waiters, portal = Waiters(engine), stack.enter_context(start_blocking_portal())
        stack.enter_context(portal.wrap_async_context_manager(waiters.running()))
        worker = _ThreadWorker(Runner(engine, settings, HANDLERS, "command", stop.is_set), waiters.wake)
        stack.callback(worker.finish, stop)
        application = create_app(Services(settings, engine, worker, waiters, _KernelsOnDemand(usual.kernel_dir)))
        yield stack.enter_context(Client("http://127.0.0.1", "", retries=0, transport=_Direct(application, portal)))


class _KernelsOnDemand(ApiKernels):
    def require(self) -> None:
        """One command needs few of them, and each is loaded by its first call."""


class _ThreadWorker:
    """Its own broker."""

    def __init__(self, runner: Runner, on_job_left: Callable[[str], None]) -> None:
        self._runner, self._on_job_left, self._wanted = runner, on_job_left, threading.Event()
        self._thread = threading.Thread(target=self._work, name="worker", daemon=True)
        self._thread.start()

    def publish(self, job_id: str) -> None:
        self._wanted.set()

    def backlog(self) -> int:
        return int(self._wanted.is_set())

    def live_workers(self) -> int:
        return int(self._thread.is_alive())

    def finish(self, stop: threading.Event) -> None:
        stop.set()
        self._wanted.set()
        # A compilation cannot be interrupted, and is not waited for.
        self._thread.join(2)

    def _work(self) -> None:
        while not self._runner.should_stop():
            if job_id := self._runner.run_next():
                self._on_job_left(job_id)
            elif job_id is None:
                self._wanted.wait(1)
                self._wanted.clear()


class _Direct(httpx.BaseTransport):
    def __init__(self, application: ASGIApp, portal: BlockingPortal) -> None:
        self._transport, self._portal = httpx.ASGITransport(application), portal

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        # Nothing travels, so nothing is gained by compression.
        request.headers["Accept-Encoding"] = "identity"
        response = self._portal.call(self._transport.handle_async_request, request)
        return httpx.Response(response.status_code, headers=response.headers, content=self._portal.call(response.aread))
