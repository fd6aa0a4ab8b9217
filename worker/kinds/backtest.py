"""A backtest: every window is planned from the request afresh."""

from functools import partial

from volserve.app.backtests.storage import ROWS_BUNDLE, design_of, rows_to_bundle, summary_of
from volserve.app.data.dataset import DATA_BUNDLE, Dataset
from volserve.app.fits.plans import plan_from_options
from volserve.estimation.evaluation.backtest.running import run_backtest
from volserve.worker.work import Outcome, Work


def run_job(work: Work) -> Outcome:
    dataset, request = Dataset.from_bundle(work.load(DATA_BUNDLE)), work.request
    backtest = run_backtest(
        dataset.sample,
        design_of(request),
        partial(plan_from_options, options=request),
        tick=request["tick"],
        threads=work.threads,
        on_progress=work.on_progress,
    )
    return Outcome(summary_of(backtest, dataset, request), {ROWS_BUNDLE: rows_to_bundle(backtest)})
