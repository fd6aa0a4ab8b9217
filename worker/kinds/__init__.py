"""What runs each kind of job."""

from app.jobs.records import Kind
from worker.kinds.analysis import run_analysis_job
from worker.kinds.backtest import run_backtest_job
from worker.kinds.comparison import run_comparison_job
from worker.kinds.fit import run_fit_job
from worker.kinds.run import run_schedule_job
from worker.work import Handler

HANDLERS: dict[str, Handler] = {
    Kind.FIT: run_fit_job,
    Kind.COMPARISON: run_comparison_job,
    Kind.BACKTEST: run_backtest_job,
    Kind.RUN: run_schedule_job,
    Kind.ANALYSIS: run_analysis_job,
}
