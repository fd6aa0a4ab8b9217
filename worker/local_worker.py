"""A worker process of the embedded mode. Whenever it is ready, it sends the id of the job that it last ran, if any."""

import multiprocessing
import os
import signal
import threading
from contextlib import suppress
from multiprocessing.connection import Connection

from volserve.app.logs import configure_logging
from volserve.app.settings import Settings
from volserve.app.starting import NICENESS, prepare_to_import, settle


def work(settings: Settings, name: str, pipe: Connection, is_first: bool) -> None:
    threading.Thread(target=_exit_with_server, name="orphan-watch", daemon=True).start()
    configure_logging(settings.log_format)
    prepare_to_import()
    # The service is ready with one worker, and the others' imports must not slow its first job.
    os.nice(0 if is_first else NICENESS)

    # Imported here because the server imports this module too, and has no use for the samplers.
    from volserve.app.kernels import load_kernels
    from volserve.app.store.database import open_database
    from volserve.worker.kinds import HANDLERS
    from volserve.worker.runner import Runner

    load_kernels(settings.kernel_dir)
    settle()
    os.nice(NICENESS if is_first else 0)
    stop = threading.Event()
    runner = Runner(open_database(settings), settings, HANDLERS, name, stop.is_set)
    ran: str | None = None
    with suppress(EOFError, ConnectionError):
        while not stop.is_set():
            pipe.send(ran)
            pipe.recv()
            # SIGTERM makes a busy worker hand its job back first; it ends an idle one at once.
            signal.signal(signal.SIGTERM, lambda *_: stop.set())
            ran = runner.run_next()
            signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _exit_with_server() -> None:
    if server := multiprocessing.parent_process():
        server.join()
        os._exit(1)
