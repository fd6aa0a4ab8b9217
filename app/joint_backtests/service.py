"""Submits joint backtests and reads their rows."""

from typing import Any

import numpy as np

from volserve.app.backtests.service import about_the_first_window, check_fewest, check_length
from volserve.app.backtests.storage import MODEL, design_of, rows_from_bundle
from volserve.app.context import Context
from volserve.app.data.dataset import DATA_BUNDLE
from volserve.app.http.problems import shorten
from volserve.app.http.schemas import suggest
from volserve.app.jobs import kinds
from volserve.app.jobs import service as jobs
from volserve.app.jobs.records import JobRecord, Submission
from volserve.app.joint_backtests.schemas import JointBacktestOptions, JointBacktestRequest
from volserve.app.joint_backtests.storage import portfolio_names, rows_bundle
from volserve.app.joint_fits.figures import Book
from volserve.app.joint_fits.members import Members, load_members, stored_members
from volserve.app.joint_fits.service import resolved_request
from volserve.app.portfolios import service as portfolios
from volserve.app.portfolios.fitting import DEFINITION_BUNDLE
from volserve.app.portfolios.valuation import holdings_of
from volserve.app.store.bundles import Bundle, as_text
from volserve.estimation.errors import InputError
from volserve.estimation.evaluation.backtest.joint import HIGHEST_LEVEL

# No series' two processes are estimated in less.
_LEAST_SECONDS_A_SERIES = 0.05


def submit(context: Context, body: JointBacktestRequest, key: str | None) -> JobRecord:
    settings = context.settings
    check_fewest(body, settings.min_returns)
    if max(body.levels) > HIGHEST_LEVEL:
        raise InputError(f"A joint backtest simulates every period, so its `levels` go up to {HIGHEST_LEVEL:g}.")
    members, held, inputs = _subject(context, body, min(body.start, settings.max_returns))
    request = body.model_dump(include=set(JointBacktestOptions.model_fields)) | resolved_request(body, members) | held
    design = design_of(request := request | {"levels": list(dict.fromkeys(body.levels))})
    check_length(design, members.panel.size, settings.min_returns)
    with about_the_first_window():
        members.panel.part(design.first_return(design.start), design.start).require_overlap()
    fits = len(design.periods(members.panel.size))
    if fits * len(members.labels) * _LEAST_SECONDS_A_SERIES > settings.max_job_seconds:
        raise InputError(
            f"{fits:,} fits of {len(members.labels)} series would pass the time limit of {settings.max_job_seconds:g} "
            "seconds. Raise `refit_every`, or VOLSERVE_MAX_JOB_SECONDS."
        )
    inputs[DATA_BUNDLE] = members.to_bundle()
    return jobs.submit(context, Submission(kinds.JOINT_BACKTEST, request, inputs), body, key)


def _subject(
    context: Context, body: JointBacktestRequest, start: int
) -> tuple[Members, dict[str, Any], dict[str, Bundle]]:
    """The series; and for a stored portfolio, what its job's request and inputs gain."""
    if body.portfolio_id is None:
        _check_portfolios(body, members := load_members(context.series, body, context.settings, start))
        return members, {}, {}
    record = portfolios.find(context, body.portfolio_id)
    members = stored_members(context.series, record.definition.series_ids(), body, context.settings, start)
    members = members.with_periods(body.periods_per_year)
    book = Book(holdings_of(record.definition, members), members.panel.wholes)
    held = {"portfolio_id": record.id, "portfolios": {record.name: book.values}}
    return members, held, {DEFINITION_BUNDLE: Bundle({}, record.definition.to_json())}


def rows(context: Context, job_id: str, portfolio: str | None) -> dict[str, Any]:
    """The fields of `PortfolioRows`."""
    job = jobs.find_succeeded(context, kinds.JOINT_BACKTEST, job_id)
    names = portfolio_names(job.request)
    if (name := names[0] if portfolio is None and len(names) == 1 else portfolio) not in names:
        raise InputError(f"`portfolio` must name one of this backtest's: {', '.join(map(repr, names))}.")
    arrays = dict(jobs.load_bundle(context, job, rows_bundle(names.index(name))).arrays)
    dates, realised = arrays.pop("dates", None), arrays.pop("realised")
    sources = rows_from_bundle(Bundle(arrays), job.request["levels"])
    heading = {"portfolio": name, "dates": None if dates is None else as_text(dates), "realised": realised}
    return heading | sources.pop(MODEL) | {"baselines": sources}


def _check_portfolios(body: JointBacktestRequest, members: Members) -> None:
    labels = list(members.labels.values())
    for name, positions in body.portfolios.items():
        if unknown := [each for each in positions if each not in labels]:
            raise InputError(
                f"The portfolio {name!r} holds {shorten(unknown[0])!a}, which is none of the series' names. "
                f"{suggest(unknown[0], labels)}"
            )
        if not any(positions.values()):
            raise InputError(f"The portfolio {name!r} holds nothing. Give it a position other than 0.")
    if body.minimum_variance and (is_level := np.isinf(members.panel.wholes)).any():
        raise InputError(f"{labels[is_level.argmax()]!r} has no value to weigh, which `minimum_variance` needs.")
