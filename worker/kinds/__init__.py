"""What runs each kind of job."""

from volserve.app.jobs.records import Kind
from volserve.worker.kinds.analysis import run_analysis_job
from volserve.worker.kinds.backtest import run_backtest_job
from volserve.worker.kinds.comparison import run_comparison_job
from volserve.worker.kinds.fit import run_fit_job
from volserve.worker.kinds.run import run_schedule_job
from volserve.worker.work import Handler

HANDLERS: dict[str, Handler] = {
    Kind.FIT: run_fit_job,
    Kind.COMPARISON: run_comparison_job,
    Kind.BACKTEST: run_backtest_job,
    Kind.RUN: run_schedule_job,
    Kind.ANALYSIS: run_analysis_job,
}
