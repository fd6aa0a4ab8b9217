"""Submits comparisons, and reads what they stored."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from volserve.app.comparisons.results import Standings
from volserve.app.comparisons.schemas import ComparisonRequest
from volserve.app.context import Context
from volserve.app.data.columns import check_use
from volserve.app.data.dataset import DATA_BUNDLE, Dataset
from volserve.app.data.prefiltering import prefiltered, refuse_two_means, resolved_prefilter
from volserve.app.data.service import resolved_reading
from volserve.app.fits.asked import asked_inputs
from volserve.app.fits.plans import checked_plan, options_from_plan
from volserve.app.fits.schemas import SamplingOptions
from volserve.app.jobs import kinds
from volserve.app.jobs import service as jobs
from volserve.app.jobs.reading import Reader
from volserve.app.jobs.records import JobRecord, Submission
from volserve.app.models import schemas
from volserve.app.outlook.storage import LEAST_AVERAGED_PROBABILITY, compared_state_bundle, state_from_bundle
from volserve.app.outlook.subject import Subject
from volserve.app.series.datasets import load_dataset
from volserve.app.series.naming import with_series_id
from volserve.app.settings import Settings
from volserve.estimation.errors import InputError
from volserve.estimation.inference.methods import combinations
from volserve.estimation.model.laws import COMPARED_BY_DEFAULT
from volserve.estimation.model.specification import Model


def submit(context: Context, body: ComparisonRequest, key: str | None) -> JobRecord:
    body = with_series_id(context.series, body)
    dataset = prefiltered(load_dataset(context, body), body, context.settings.min_returns)
    return jobs.submit(context, comparison_submission(body, dataset, context.settings), body, key)


def comparison_submission(body: ComparisonRequest, dataset: Dataset, settings: Settings) -> Submission:
    models, options = compared_models(body), body.model_dump(include=set(SamplingOptions.model_fields))
    check_use(body, dataset.sample.columns, models)
    refuse_two_means(body, models)
    reading = resolved_reading(body, dataset) | resolved_prefilter(dataset)
    if unused := [name for name in body.priors if not any(name in model.parameter_names for model in models)]:
        raise InputError(f"`priors` names {unused[0]!r:.40}, which none of the models has. Remove it.")
    fits = []
    for model in models:
        own = {name: prior for name, prior in options["priors"].items() if name in model.parameter_names}
        asked = options | {"model": model.as_dict(), "method": "mcmc", "priors": own, "fixed": {}}
        resolved = options_from_plan(checked_plan(dataset.sample, asked, settings))
        inputs = {DATA_BUNDLE: dataset.used_by([model]).to_bundle()} | asked_inputs(body, own)
        fits.append(Submission(kinds.FIT, resolved | reading, inputs))
        # The first fit draws the seed, if none was given, for all.
        options |= {name: resolved[name] for name in options if name not in ("priors", "options")}
    priors = _shared_priors(fits)
    request = options | reading | {"models": [model.as_dict() for model in models], "priors": priors}
    inputs = {DATA_BUNDLE: dataset.used_by(models).to_bundle()}
    return Submission(kinds.COMPARISON, request, inputs, fits, standing=dataset.standing)


def chosen_fit_id(result: Mapping[str, Any]) -> str:
    """That of the most probable model that converged, or else of the most probable."""
    fitted = [entry for entry in result["models"] if entry["probability"] is not None]
    return str(max(fitted, key=lambda entry: (entry["converged"], entry["log_marginal_likelihood"]["value"]))["fit_id"])


def subject(context: Reader, job_id: str) -> Subject:
    job, parts = jobs.find_succeeded(context, kinds.COMPARISON, job_id), []
    for index, entry in enumerate((job.result or {})["models"]):
        if (entry["probability"] or 0) >= LEAST_AVERAGED_PROBABILITY:
            bundle = jobs.load_bundle(context, job, compared_state_bundle(index))
            parts.append((entry["probability"], state_from_bundle(bundle, job)))
    return Subject.of(context, job, parts)


def standings(context: Context, job_id: str) -> Standings:
    return Standings.model_validate(jobs.find_succeeded(context, kinds.COMPARISON, job_id).result)


def standings_as_columns(found: Standings) -> dict[str, list[Any]]:
    rows = []
    for entry in found.models:
        evidence, against = entry.log_marginal_likelihood, entry.evidence_against
        model = {name: " ".join(value) if isinstance(value, list) else value for name, value in entry.model}
        rows.append(
            {name: model.pop(name) for name in ("errors", "leverage", "mean")}
            | entry.model_dump(include={"fit_id", "converged", "probability"})
            | {"log_marginal_likelihood": evidence and evidence.value, "se": evidence and evidence.se}
            | {"jeffreys": against and against.jeffreys, "kass_raftery": against and against.kass_raftery}
            | model
        )
    return {name: [row[name] for row in rows] for name in rows[0]}


def _shared_priors(fits: list[Submission]) -> dict[str, Any]:
    """A default that differs between the models is left out, so that the request still repeats the comparison."""
    priors = {name: prior for fit in fits for name, prior in fit.request["priors"].items()}
    return {
        n: prior for n, prior in priors.items() if all(fit.request["priors"].get(n, prior) == prior for fit in fits)
    }


def _default_models(sampler: str | None) -> list[Model]:
    """Those that the sampler takes. One that is unknown is refused later, with the known ones' names."""
    models = [Model(errors, leverage) for leverage in (False, True) for errors in COMPARED_BY_DEFAULT]
    taken = [Model(each.errors, each.leverage) for each in combinations() if sampler and each.sampler == sampler]
    if len(taken) == 1:
        raise InputError(
            f"{sampler} estimates only one model, so there is nothing to compare. Choose another `sampler`."
        )
    return [model for model in models if model in (taken or models)]


def compared_models(body: ComparisonRequest) -> list[Model]:
    if body.models is None:
        posted = body.completed(schemas.Model()).for_engine()
        return [replace(posted, errors=each.errors, leverage=each.leverage) for each in _default_models(body.sampler)]
    models = [model.for_engine() for model in body.models]
    if len(models) < 2:
        raise InputError("`models` needs at least two models. Add one, or leave it out to compare all.")
    for index, model in enumerate(models):
        if model in models[:index]:
            raise InputError(f"`models[{index}]` repeats {model.label}, which would double its probability. Remove it.")
        if model.explained_data != models[0].explained_data:
            raise InputError(
                f"`models[0]` explains {' and '.join(models[0].explained_data)}, but `models[{index}]` explains "
                f"{' and '.join(model.explained_data)}. Likelihoods of different data cannot be compared. Give all the "
                "models the same measurements, or compare their forecasts of the returns by backtests."
            )
    return models
