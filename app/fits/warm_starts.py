"""What a scheduled fit takes over from its predecessor, and when it must start cold instead.

When a fit is queued, it copies the last cold fit's bundles from its predecessor. So a retry gives the same numbers,
whatever has become of the predecessor meanwhile. The copies are small, since they share their arrays.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from volserve.app.data.dataset import DATA_BUNDLE, Dataset
from volserve.app.data.provenance import ENGINE_VERSION
from volserve.app.fits.storage import DRAWS_BUNDLE, HANDED_ON, START_BUNDLE, draws_of, start_name
from volserve.app.jobs.records import JobRecord, Submission
from volserve.app.jobs.store import JobStore
from volserve.app.outlook.storage import STATE_BUNDLE, state_from_bundle
from volserve.app.series.following import FollowedFit
from volserve.app.store.bundles import Bundle
from volserve.estimation.fitting.warm_start import ColdFitNeededError, SampledFit
from volserve.estimation.inference.samplers import DEFAULT_SAMPLER
from volserve.estimation.model.priors import prior_from_dict
from volserve.estimation.results import Estimate, MarginalLikelihood, Notice, Paths, path_of

# About a month of nights. Until then all the fits share one sample's Monte Carlo error.
MOST_WARM_FITS = 20
_SAME_IN_THE_REQUEST = ("model", "unit", "tick", "closed_days")


def with_start(
    store: JobStore, fit: Submission, schedule_id: str, asked: Mapping[str, Any], *, is_warm: bool
) -> Submission:
    """The fit with its predecessor's bundles, or else with the reason for a cold start. `asked` are its options."""
    start: dict[str, Any] = {"asked": asked, "warm_fits": 0}
    copies: dict[str, tuple[str, str]] = {}
    try:
        if not is_warm:
            raise ColdFitNeededError("The schedule asks for cold fits.")
        last, handed_on = _predecessor(store, fit, schedule_id, asked)
    except ColdFitNeededError as error:
        start["reason"] = str(error)
    else:
        was_warm = (last.result or {})["start"]["kind"] == "warm"
        start["sampled"] = handed_on["sampled"] if was_warm else _described(last)
        start["warm_fits"] = (last.result or {})["start"]["warm_fits"] + 1
        copies = {start_name(name): (last.id, start_name(name) if was_warm else name) for name in HANDED_ON}
    return replace(fit, inputs={**fit.inputs, START_BUNDLE: Bundle({}, start)}, copies=copies)


def _predecessor(
    store: JobStore, fit: Submission, schedule_id: str, asked: Mapping[str, Any]
) -> tuple[JobRecord, Mapping[str, Any]]:
    """The schedule's last fit of the series, and what that was told of its own start."""
    if fit.request["sampler"] != DEFAULT_SAMPLER:
        raise ColdFitNeededError("Only the default sampler starts warm.")
    last = store.last_scheduled_fit(fit.request["series_id"], schedule_id)
    if last is None or last.result is None or (start := store.bundle(last.id, START_BUNDLE)) is None:
        raise ColdFitNeededError("The schedule has no earlier fit of this series to start from.")
    if last.result["provenance"]["engine_version"] != ENGINE_VERSION:
        raise ColdFitNeededError("The last fit was made by another version.")
    if start.attributes["asked"] != asked or any(last.request[n] != fit.request[n] for n in _SAME_IN_THE_REQUEST):
        raise ColdFitNeededError("The last fit had another model, or other options.")
    if not (last.result["converged"] and last.result["log_marginal_likelihood"]):
        raise ColdFitNeededError("The last fit did not converge.")
    if last.result["start"]["warm_fits"] >= MOST_WARM_FITS:
        raise ColdFitNeededError(f"The last {MOST_WARM_FITS} fits were warm.")
    seen = store.bundle(last.id, DATA_BUNDLE)
    if seen is None or FollowedFit(*map(Dataset.from_bundle, (seen, fit.inputs[DATA_BUNDLE]))).is_changed:
        raise ColdFitNeededError("Data that the last fit saw have changed.")
    return last, start.attributes


def _described(cold: JobRecord) -> dict[str, Any]:
    kept = {name: (cold.result or {})[name] for name in ("log_marginal_likelihood", "warnings", "parameters")}
    return kept | {"fit_id": cold.id, "priors": cold.request["priors"]}


def read_start(job: JobRecord, bundles: Mapping[str, Bundle]) -> SampledFit:
    """From the bundles that were stored with the job. Raises `ColdFitNeededError`."""
    start = bundles[START_BUNDLE].attributes
    if "reason" in start:
        raise ColdFitNeededError(start["reason"])
    own = {name: bundles[start_name(name)] for name in HANDED_ON if start_name(name) in bundles}
    if len(own) < len(HANDED_ON):
        raise ColdFitNeededError("The last fit was deleted or pruned.")
    if not (draws := draws_of(own[DRAWS_BUNDLE])):
        raise ColdFitNeededError("Every parameter is fixed.")
    told = start["sampled"]
    return SampledFit(
        Dataset.from_bundle(own[DATA_BUNDLE]).sample,
        {name: prior_from_dict(prior) for name, prior in told["priors"].items()},
        draws,
        state_from_bundle(own[STATE_BUNDLE], job),
        MarginalLikelihood(**told["log_marginal_likelihood"]),
        tuple(Notice(**each) for each in told["warnings"]),
        {name: Estimate(**each) for name, each in told["parameters"].items()},
        Paths(*(path_of(own[name].arrays) for name in Paths._fields)),
    )
