"""A comparison: it runs once all its fits have ended, and weighs what they stored."""

from functools import partial
from typing import Any

from volserve.app.comparisons.results import ComparisonResult
from volserve.app.comparisons.service import chosen_fit_id
from volserve.app.data.dataset import DATA_BUNDLE, Dataset
from volserve.app.data.provenance import provenance_of
from volserve.app.fits.plans import plan_from_options
from volserve.app.fits.storage import DRAWS_BUNDLE
from volserve.app.jobs.current_fits import take_place
from volserve.app.jobs.leases import CHILDREN_SHARE
from volserve.app.jobs.records import JobRecord, Status
from volserve.app.outlook.storage import LEAST_AVERAGED_PROBABILITY, STATE_BUNDLE, compared_state_bundle
from volserve.app.store.bundles import Bundle
from volserve.estimation.data.sample import Sample
from volserve.estimation.errors import EstimationError
from volserve.estimation.evaluation.comparison import Candidate, ModelComparison, compare_models
from volserve.estimation.model.specification import Model
from volserve.estimation.results import MarginalLikelihood, Notice
from volserve.worker.work import Outcome, Work


def run_job(work: Work) -> Outcome:
    def on_progress(fraction: float) -> None:
        work.on_progress(CHILDREN_SHARE + (1 - CHILDREN_SHARE) * fraction)

    on_progress(0)
    dataset, models = Dataset.from_bundle(work.load(DATA_BUNDLE)), [Model(**each) for each in work.request["models"]]
    by_model = {Model(**fit.request["model"]): fit for fit in work.store.children(work.job.id)}
    fits = [by_model.get(model) for model in models]
    candidates, states = zip(*(_read(work, fit, dataset.sample) for fit in fits), strict=True)
    try:
        weighing = compare_models(dataset.sample, models, candidates, threads=work.threads, on_progress=on_progress)
    except EstimationError as error:
        reasons = [f"{m.label}: {_absence(f)}" for m, f, c in zip(models, fits, candidates, strict=True) if not c]
        raise EstimationError(" ".join([str(error), *reasons[:1]])) from None

    fields = vars(weighing) | dataset.describe() | {"provenance": provenance_of(dataset)}
    best = fits[weighing.best]
    assert best is not None
    # The average leans on the most probable model, whose fit has the data's warnings too.
    own = [Notice(**each) for each in (best.result or {})["warnings"] if each["code"] != "not_converged"]
    fields |= {
        "models": [_entry(work, weighing, k, fit, candidates[k]) for k, fit in enumerate(fits)],
        "warnings": [*weighing.warnings, *own],
        "converged": all(each and each.converged for each in candidates),
        "seed": work.request["seed"],
        "cpu_seconds": 0.0,
    }
    averaged = [
        k for k, probability in enumerate(weighing.probabilities) if (probability or 0) >= LEAST_AVERAGED_PROBABILITY
    ]
    result = ComparisonResult.model_validate(fields, from_attributes=True).model_dump()
    return Outcome(
        result,
        {compared_state_bundle(k): states[k] for k in averaged},
        sum(fit.result["cpu_seconds"] for fit in fits if fit and fit.result),
        writes=[partial(take_place, chosen_fit_id=chosen_fit_id(result))],
    )


def _read(work: Work, fit: JobRecord | None, sample: Sample) -> tuple[Candidate, Bundle] | tuple[None, None]:
    if fit is None or fit.result is None or fit.result["log_marginal_likelihood"] is None:
        return None, None
    draws, state = (work.store.bundle(fit.id, name) for name in (DRAWS_BUNDLE, STATE_BUNDLE))
    if draws is None or state is None:  # It was deleted a moment ago.
        return None, None
    evidence = MarginalLikelihood(**fit.result["log_marginal_likelihood"])
    return Candidate(plan_from_options(sample, fit.request), evidence, fit.result["converged"], draws.arrays), state


def _entry(
    work: Work, weighing: ModelComparison, index: int, fit: JobRecord | None, fitted: Candidate | None
) -> dict[str, Any]:
    return {
        "model": work.request["models"][index],
        "fit_id": fit and fit.id,
        "converged": bool(fitted and fitted.converged),
        "log_marginal_likelihood": fitted and fitted.evidence,
        "probability": weighing.probabilities[index],
        "evidence_against": weighing.evidence_against[index],
        "error": None if fitted else _absence(fit),
    }


def _absence(fit: JobRecord | None) -> str:
    if fit and fit.error:
        return fit.error["detail"]
    if fit and fit.result and fit.result["log_marginal_likelihood"] is None:
        return "Its chains are too short to give a marginal likelihood. Raise `draws`."
    return f"Its fit was {'cancelled' if fit and fit.status == Status.CANCELLED else 'deleted'}."
