"""Answers from a portfolio's current joint fit, filtered on to its series' last dates."""

from collections.abc import Iterator, Sequence
from functools import partial

from volserve.app.context import Context
from volserve.app.data.schemas import Selection
from volserve.app.http.problems import ProblemError
from volserve.app.jobs import service as jobs
from volserve.app.jobs.records import JobRecord
from volserve.app.joint_fits import figures
from volserve.app.joint_fits.members import Members, stored_members
from volserve.app.joint_fits.results import PortfolioRisk
from volserve.app.joint_fits.storage import MODEL_BUNDLE, model_from_bundle
from volserve.app.joint_fits.subject import JointSubject, remembered
from volserve.app.portfolios.fitting import current_fit
from volserve.app.portfolios.records import PortfolioRecord
from volserve.app.portfolios.resolving import check_definition, resolve_positions
from volserve.app.portfolios.schemas import WhatIfRequest
from volserve.app.portfolios.service import find
from volserve.app.portfolios.valuation import holdings_of
from volserve.estimation.errors import EstimationError
from volserve.estimation.numerics.execution import Executor
from volserve.estimation.portfolio.assumptions import named
from volserve.estimation.portfolio.joint_model import fit_joint_model
from volserve.estimation.results import Notice

# Series that the fit lacks are estimated within the request, which takes a part of a second for each.
MOST_NEW_SERIES = 10
# The league's fits serve for so many periods.
LONGEST_SERVICE = 500


def subject(context: Context, reference: str) -> JointSubject:
    record = find(context, reference)
    return subject_with(context, record, record.definition.series_ids())


def risk(context: Context, reference: str, body: WhatIfRequest) -> PortfolioRisk:
    record = find(context, reference)
    definition = record.definition
    trades = resolve_positions(context.series, body.trades, definition.currency, definition.positions)
    check_definition(definition, trades)
    found = subject_with(context, record, definition.series_ids(trades))
    return figures.risk(found, holdings_of(definition, found.members, trades), body, definition.currency)


def subject_with(context: Context, record: PortfolioRecord, needed: Sequence[str]) -> JointSubject:
    """Of these series, and of the fit's others that are still alive."""
    if (job := current_fit(context.stores, record.id)) is None:
        detail = f"The portfolio has no joint fit yet. {_how_to_fit(record)}"
        raise ProblemError(404, "no_current_fit", detail)
    fitted = job.request["series_ids"]
    versions = context.series.versions(list(dict.fromkeys([*fitted, *needed])))
    ended = context.series.ended_among(list(set(fitted) - set(needed)))
    ids = [each for each in fitted if each in needed or (each in versions and each not in ended)]
    if len(new := [each for each in needed if each not in ids]) > MOST_NEW_SERIES:
        names = named(map(repr, context.series.names_of(new).values()))
        detail = f"The portfolio's fit lacks {len(new)} of the series: {names}. Hold each, if only with a value of 0."
        raise ProblemError(409, "refit_due", f"{detail} {_how_to_fit(record)}")
    context.kernels.require()
    version = job.id, tuple((each, versions.get(each)) for each in ids + new)
    return remembered(version, partial(_followed, context, record, job, ids + new))


def _followed(context: Context, record: PortfolioRecord, job: JobRecord, ids: list[str]) -> JointSubject:
    selection = Selection(**{name: job.request[name] for name in Selection.model_fields})
    members = stored_members(context.series, ids, selection, context.settings)
    try:
        model = fit_joint_model(
            members.panel, Executor(), model_from_bundle(jobs.load_bundle(context, job, MODEL_BUNDLE))
        )
        return JointSubject.of(job.id, job.request["seed"], members, model, *_reasons_to_refit(record, job, members))
    except EstimationError as error:
        detail = f"Fit {job.id} cannot follow the portfolio's series. {error} {_how_to_fit(record)}"
        raise ProblemError(409, "refit_due", detail) from None


def _reasons_to_refit(record: PortfolioRecord, job: JobRecord, members: Members) -> Iterator[Notice]:
    if new := [label for key, label in members.labels.items() if key not in job.request["series_ids"]]:
        message = (
            f"The fit lacks {named(map(repr, new))}. Each was estimated for this answer, outside the common factor."
        )
        yield Notice("series_added", message)
    if (age := members.panel.size - (job.result or {})["observations"]) > LONGEST_SERVICE:
        yield Notice("refit_due", f"There have been {age:,} periods since the fit. {_how_to_fit(record)}")


def _how_to_fit(record: PortfolioRecord) -> str:
    return f"Fit it with POST /v1/portfolios/{record.id}/fit."
