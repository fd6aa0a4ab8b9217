"""A joint fit: it runs once its parts have ended, and puts their estimates together."""

from contextlib import closing

from volserve.app.data.dataset import DATA_BUNDLE
from volserve.app.jobs.leases import CHILDREN_SHARE
from volserve.app.jobs.records import ROWS_OF_RESULT
from volserve.app.joint_fits.members import Members
from volserve.app.joint_fits.storage import MODEL_BUNDLE, model_to_bundle, processes_from_json, summary_of
from volserve.app.joint_fits.subject import JointSubject
from volserve.app.portfolios.due import mark_fitted_due
from volserve.app.portfolios.fitting import DEFINITION_BUNDLE
from volserve.app.runs.figures import FIGURES_BUNDLE, WANTED_BUNDLE
from volserve.app.runs.portfolios import portfolio_figures
from volserve.app.store.bundles import Bundle
from volserve.estimation.errors import EstimationError
from volserve.estimation.numerics.compiled import single_threaded_blas
from volserve.estimation.numerics.execution import Executor
from volserve.estimation.portfolio.joint_model import JointModel, estimate_processes
from volserve.estimation.portfolio.structure import find_structure
from volserve.estimation.portfolio.volatility import Estimates
from volserve.worker.work import Outcome, Work


def run_job(work: Work) -> Outcome:
    def on_progress(fraction: float) -> None:
        work.on_progress(CHILDREN_SHARE + (1 - CHILDREN_SHARE) * fraction)

    on_progress(0)
    members, parts = Members.from_bundle(work.load(DATA_BUNDLE)), work.store.children(work.job.id)
    known: dict[str, Estimates] = {}
    for part in parts:
        if part.error and part.error["code"] == "estimation_failed":
            raise EstimationError(part.error["detail"])
        if stored := work.store.bundle(part.id, MODEL_BUNDLE):
            known |= processes_from_json(stored.attributes)
    with closing(Executor(1, on_progress)) as executor, single_threaded_blas():
        # What a part that was lost or cancelled has left undone is done here.
        structure = find_structure(members.panel)
        model = JointModel(structure, estimate_processes(members.panel, structure, executor, known))
        subject = JointSubject.of(work.job.id, work.request["seed"], members, model)
        result = summary_of(model, subject, is_stored=work.request["series_ids"] is not None)
        bundles = {MODEL_BUNDLE: model_to_bundle(model), ROWS_OF_RESULT: Bundle({}, {"series": result["series"]})}
        if wanted := work.store.bundle(work.job.id, WANTED_BUNDLE):
            bundles[FIGURES_BUNDLE] = portfolio_figures(subject, work.load(DEFINITION_BUNDLE), wanted)
    seconds = sum(part.result["cpu_seconds"] for part in parts if part.result)
    return Outcome(result | {"series": None}, bundles, seconds, writes=[mark_fitted_due])
