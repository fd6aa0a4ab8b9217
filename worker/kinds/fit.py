"""A fit: the stored data and the resolved request, given to the engine."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from volserve.app.data.dataset import DATA_BUNDLE, Dataset
from volserve.app.fits.plans import plan_from_options
from volserve.app.fits.storage import (
    DRAWS_BUNDLE,
    HANDED_ON,
    PATH_BUNDLES,
    START_BUNDLE,
    bundles_of,
    resampled_draws,
    start_name,
    summary_of,
)
from volserve.app.fits.warm_starts import read_start
from volserve.app.jobs.current_fits import take_place
from volserve.app.jobs.leases import Write
from volserve.app.jobs.rows import drop_bundles
from volserve.app.runs.figures import FIGURES_BUNDLE, WANTED_BUNDLE, figures_of
from volserve.app.store.bundles import Bundle
from volserve.estimation.data.sample import Sample
from volserve.estimation.fitting.result import Fit
from volserve.estimation.fitting.running import run_fit
from volserve.estimation.fitting.warm_start import ColdFitNeededError, run_warm_fit
from volserve.estimation.inference.problem import Plan
from volserve.estimation.numerics.compiled import single_threaded_blas
from volserve.worker.heartbeat import LeaseLostError
from volserve.worker.work import Outcome, Work

# The fit, its bundles, and the fields of its `start`.
_Estimated = tuple[Fit, dict[str, Bundle], dict[str, Any]]


def run_job(work: Work) -> Outcome:
    inputs = work.store.bundles(work.job.id)
    if DATA_BUNDLE not in inputs:  # The job was deleted after the claim.
        raise LeaseLostError
    dataset = Dataset.from_bundle(inputs[DATA_BUNDLE])
    plan = plan_from_options(dataset.sample, work.request)
    writes: list[Write] = [take_place]
    if START_BUNDLE not in inputs:
        fit, bundles, start = _cold(work, dataset.sample, plan, None)
    else:
        try:
            fit, bundles, start = _warm(work, dataset.sample, plan, inputs)
        except ColdFitNeededError as error:
            fit, bundles, start = _cold(work, dataset.sample, plan, str(error))
            bundles = {name: replace(each, is_shareable=True) for name, each in bundles.items()}
            writes.append(partial(drop_bundles, names=list(map(start_name, HANDED_ON))))
    if wanted := inputs.get(WANTED_BUNDLE):
        with single_threaded_blas():
            bundles[FIGURES_BUNDLE] = figures_of(fit, dataset.sample, wanted.attributes)
    return Outcome(summary_of(fit, dataset, start), bundles, writes=writes)


def _cold(work: Work, sample: Sample, plan: Plan, reason: str | None) -> _Estimated:
    fit = run_fit(sample, plan, threads=work.threads, on_progress=work.on_progress)
    return fit, bundles_of(fit), {"kind": "cold", "reason": reason}


def _warm(work: Work, sample: Sample, plan: Plan, inputs: Mapping[str, Bundle]) -> _Estimated:
    sampled = read_start(work.job, inputs)
    # It reports no progress, which a cold fit after it would have to take back.
    warm = run_warm_fit(sample, plan, sampled, threads=work.threads, on_progress=lambda _: work.on_progress(0))
    bundles = bundles_of(warm.fit) | {DRAWS_BUNDLE: resampled_draws(sampled.draws, warm.resampled)}
    for name in (DRAWS_BUNDLE, *PATH_BUNDLES):
        bundles[name] = replace(bundles[name], is_shareable=True, shared=inputs[start_name(name)].shared)
    told = inputs[START_BUNDLE].attributes
    start = {"kind": "warm", "cold_fit_id": told["sampled"]["fit_id"], "warm_fits": told["warm_fits"]}
    return warm.fit, bundles, start | {"effective_share": round(warm.effective_share, 4)}
