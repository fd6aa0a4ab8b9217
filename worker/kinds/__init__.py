"""What runs each kind of job."""

from volserve.app.jobs.records import Kind
from volserve.worker.kinds import analysis, backtest, comparison, fit, run
from volserve.worker.work import Handler

HANDLERS: dict[str, Handler] = {
    Kind.FIT: fit.run_job,
    Kind.COMPARISON: comparison.run_job,
    Kind.BACKTEST: backtest.run_job,
    Kind.RUN: run.run_job,
    Kind.ANALYSIS: analysis.run_job,
}
