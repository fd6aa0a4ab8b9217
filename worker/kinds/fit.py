"""A fit: the stored data and the resolved request, given to the engine."""

from volserve.app.data.dataset import DATA_BUNDLE, Dataset
from volserve.app.fits.plans import plan_from_options
from volserve.app.fits.storage import bundles_of, summary_of
from volserve.app.jobs.current_fits import take_place
from volserve.app.runs.figures import FIGURES_BUNDLE, WANTED_BUNDLE, figures_of
from volserve.estimation.fitting.running import run_fit
from volserve.estimation.numerics.compiled import single_threaded_blas
from volserve.worker.work import Outcome, Work


def run_job(work: Work) -> Outcome:
    dataset = Dataset.from_bundle(work.load(DATA_BUNDLE))
    plan = plan_from_options(dataset.sample, work.request)
    fit = run_fit(dataset.sample, plan, threads=work.threads, on_progress=work.on_progress)
    bundles = bundles_of(fit)
    if wanted := work.store.bundle(work.job.id, WANTED_BUNDLE):
        with single_threaded_blas():
            bundles[FIGURES_BUNDLE] = figures_of(fit, dataset.sample, wanted.attributes)
    return Outcome(summary_of(fit, dataset), bundles, writes=[take_place])
