"""What runs each kind of job: `run_job`, in the file that has the kind's name."""

from importlib import import_module

from volserve.app.jobs.kinds import KINDS
from volserve.worker.work import Handler


def load_handlers() -> dict[str, Handler]:
    return {kind: import_module(f"{__name__}.{kind}").run_job for kind in KINDS}


# Loaded on import, so that Celery's forked children inherit them.
HANDLERS = load_handlers()
