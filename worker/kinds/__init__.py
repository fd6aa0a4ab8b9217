"""What runs each kind of job."""

from app.jobs.records import Kind
from worker.kinds.fit import run_fit_job
from worker.work import Handler

HANDLERS: dict[str, Handler] = {Kind.FIT: run_fit_job}
