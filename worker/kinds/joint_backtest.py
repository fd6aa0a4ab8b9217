"""A joint backtest."""

from volserve.app.backtests.storage import design_of
from volserve.app.data.dataset import DATA_BUNDLE
from volserve.app.jobs.records import ROWS_OF_RESULT
from volserve.app.joint_backtests.storage import bundles_of, portfolios_of, summary_of
from volserve.app.joint_fits.members import Members
from volserve.app.portfolios.fitting import DEFINITION_BUNDLE
from volserve.app.store.bundles import Bundle
from volserve.estimation.evaluation.backtest.joint import run_joint_backtest
from volserve.worker.work import Outcome, Work


def run_job(work: Work) -> Outcome:
    members, request = Members.from_bundle(work.load(DATA_BUNDLE)), work.request
    backtest = run_joint_backtest(
        members.panel,
        design_of(request),
        *portfolios_of(request, members, work.store.bundle(work.job.id, DEFINITION_BUNDLE)),
        request["seed"],
        threads=work.threads,
        on_progress=work.on_progress,
    )
    result = summary_of(backtest, members, request)
    long = {ROWS_OF_RESULT: Bundle({}, {"portfolios": result["portfolios"]})}
    return Outcome(result | {"portfolios": None}, bundles_of(backtest, members) | long)
