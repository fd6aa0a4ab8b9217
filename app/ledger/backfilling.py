"""Gives a ledger a past from a backtest. Its entries are marked as such, and replace none."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from volserve.app.backtests import service as backtests
from volserve.app.context import Context
from volserve.app.data.dataset import DATA_BUNDLE, Dataset
from volserve.app.data.frequency import period_of_result
from volserve.app.jobs import kinds
from volserve.app.jobs import service as jobs
from volserve.app.jobs.records import JobRecord
from volserve.app.joint_backtests import service as joint_backtests
from volserve.app.joint_fits.members import Members
from volserve.app.ledger import subjects
from volserve.app.ledger.drafts import Draft
from volserve.app.ledger.of_series import context_of
from volserve.app.ledger.posting import post_alone
from volserve.app.ledger.records import HEADLINE_LEVEL, Entry, Figure, Outcome, SubjectKind, pack_figures
from volserve.app.ledger.results import AddedPast
from volserve.app.outlook.warnings import with_a_figure
from volserve.app.portfolios.fitting import DEFINITION_BUNDLE
from volserve.app.teams import quotas
from volserve.estimation.errors import InputError

MOST_ENTRIES = 20_000
# The fields of the backtest's rows, the dates of all its returns, and the entries' context.
_Past = tuple[Mapping[str, Any], np.ndarray | None, dict[str, Any]]


def add_past(context: Context, kind: SubjectKind, reference: str, backtest_id: str) -> AddedPast:
    subject = subjects.find(context, kind, reference)
    quotas.require_storage(context)
    job = jobs.find_succeeded(context, kinds.BACKTEST if kind == "series" else kinds.JOINT_BACKTEST, backtest_id)
    if job.request.get(f"{kind}_id") != subject.id:
        raise InputError(f"Backtest {job.id} is not of this {kind}. Submit one with its `{kind}_id`.")
    if (
        job.request.get("side") == "short"
        or job.request.get("horizon", 1) > 1
        or HEADLINE_LEVEL not in job.request["levels"]
    ):
        raise InputError("A past needs a backtest of a long position for one period, with 0.99 among its `levels`.")
    read: Callable[[Context, JobRecord], _Past] = _of_series if kind == "series" else _of_portfolio
    rows, dates, described = read(context, job)
    if dates is None or len(rows["dates"]) > MOST_ENTRIES:
        raise InputError(f"A past needs dates, and has at most {MOST_ENTRIES:,} of them. Raise the backtest's `start`.")
    while True:
        draft = Draft(context.stores.ledger, kind, subject.id)
        entries = list(_entries(draft, job, rows, dates, draft.note(described)))
        new = [each for each in entries if each.origin not in draft.marks]
        for entry in new:
            draft.report(entry)
        if post_alone(context.engine, draft.posting(name=subject.name)):
            break
    jobs.wake_workers(context, 1)
    first, last = (new[0].origin, new[-1].origin) if new else (None, None)
    return AddedPast(added=len(new), kept=len(entries) - len(new), first_origin=first, last_origin=last)


def _of_series(context: Context, job: JobRecord) -> _Past:
    dataset, result = Dataset.from_bundle(jobs.load_bundle(context, job, DATA_BUNDLE)), job.result or {}
    described = result | {"period": period_of_result(result), "warnings": _warnings(job)}
    return backtests.rows(context, job.id), dataset.dates, context_of(job.request, described)


def _of_portfolio(context: Context, job: JobRecord) -> _Past:
    members = Members.from_bundle(jobs.load_bundle(context, job, DATA_BUNDLE))
    currency = jobs.load_bundle(context, job, DEFINITION_BUNDLE).attributes["currency"]
    described = {"unit": currency, "period": (job.result or {})["period"], "warnings": _warnings(job)}
    return joint_backtests.rows(context, job.id, next(iter(job.request["portfolios"]))), members.dates, described


def _warnings(job: JobRecord) -> list[dict[str, str]]:
    return list(map(asdict, with_a_figure((job.result or {})["warnings"])))


def _entries(
    draft: Draft, job: JobRecord, rows: Mapping[str, Any], dates: np.ndarray, context_id: str
) -> Iterator[Entry]:
    places = {day: place for place, day in enumerate(dates.tolist())}
    levels = sorted(job.request["levels"], key=lambda level: level != HEADLINE_LEVEL)
    for row, day in enumerate(rows["dates"].tolist()):
        figures = [Figure("long", x, 1, *(float(rows[name][str(x)][row]) for name in ("var", "es"))) for x in levels]
        numbers = float(rows["volatility"][row]), figures[0].var, pack_figures(figures)
        entry = Entry(draft.subject.id, str(dates[places[day] - 1]), "backtest", job.id, context_id, None, *numbers)
        yield entry._replace(**Outcome(day, float(rows["realised"][row]), 1)._asdict())
