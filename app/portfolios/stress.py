"""A portfolio's profit in given scenarios."""

from datetime import date
from typing import Any

import numpy as np

from volserve.app.context import Context
from volserve.app.data.schemas import Selection
from volserve.app.joint_fits.figures import Book
from volserve.app.joint_fits.members import Members, stored_members
from volserve.app.portfolios.current import subject_with
from volserve.app.portfolios.fitting import current_fit
from volserve.app.portfolios.records import PortfolioRecord
from volserve.app.portfolios.resolving import records_of
from volserve.app.portfolios.results import Stress
from volserve.app.portfolios.schemas import StressRequest, StressScenario
from volserve.app.portfolios.service import find
from volserve.app.portfolios.valuation import holdings_of
from volserve.estimation.errors import InputError
from volserve.estimation.forecast.truncation import LOG_CAP
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.portfolio.assumptions import named
from volserve.estimation.portfolio.covariance import covariance
from volserve.estimation.portfolio.stress import completed_moves, past_move
from volserve.estimation.results import Notice

_DAY_OF_1970 = date(1970, 1, 1).toordinal()


def stress(context: Context, reference: str, body: StressRequest) -> Stress:
    record = find(context, reference)
    shocked = records_of(context.series, (name for each in body.scenarios for name in each.shocks or ()))
    ids, held = {name: each.id for name, each in shocked.items()}, record.definition.series_ids()
    subject = subject_with(context, record, list(dict.fromkeys([*held, *ids.values()])))
    members, matrix = subject.members, covariance(subject.state, body.horizon)
    book, rows, warnings = Book(holdings_of(record.definition, members), members.panel.wholes), [], []
    whole = _whole_histories(context, record, members) if any(e.shocks is None for e in body.scenarios) else members
    for scenario in body.scenarios:
        given = _shocks(scenario.shocks, ids, members) if scenario.shocks else _replay(scenario, whole)
        rows.append(row := _row(_title(scenario), given, completed_moves(given, matrix), members, book))
        needed = [members.labels[key] for key in held if members.labels[key] in row["inferred"]]
        if needed and not scenario.shocks:
            message = f"In {row['name']!r}, {named(map(repr, needed))} had no prices, and moved as the model expects."
            warnings.append(Notice("moves_inferred", message))
    return Stress.model_validate(subject.heading(warnings) | {"currency": record.definition.currency, "rows": rows})


def stress_as_columns(answer: Stress) -> dict[str, list[Any]]:
    """A line for each scenario's total, and below it one for each position and tag."""
    lines = [
        (row.name, part, name, profit)
        for row in answer.rows
        for part, profits in {"total": {"": row.profit}, "position": row.profits, "tag": row.tags}.items()
        for name, profit in profits.items()
    ]
    return dict(zip(("scenario", "part", "name", "profit"), map(list, zip(*lines, strict=True)), strict=True))


def _whole_histories(context: Context, record: PortfolioRecord, members: Members) -> Members:
    """A replay may reach before a fit's `from_date`, and between its weeks."""
    fit = current_fit(context.stores, record.id)
    if fit is None or not (fit.request["from_date"] or fit.request["sampling"]):
        return members
    return stored_members(context.series, list(members.labels), Selection(), context.settings)


def _replay(scenario: StressScenario, members: Members) -> Floats:
    first, last = (
        date.fromisoformat(e or "").toordinal() - _DAY_OF_1970 for e in (scenario.from_date, scenario.to_date)
    )
    samples = [each.sample for each in members.datasets.values()]
    if any(each.columns.days is None for each in samples):
        raise InputError("A replay needs dates, and the portfolio's series have none. Send `shocks`.")
    moves = np.array([past_move(each, first, last) for each in samples])
    if np.isnan(moves).all():
        raise InputError(
            f"None of the series has prices from {scenario.from_date} to {scenario.to_date}. Check the dates."
        )
    return moves


def _shocks(shocks: dict[str, float], ids: dict[str, str], members: Members) -> Floats:
    keys, moves = list(members.labels), np.full(len(members.labels), np.nan)
    for name, shock in shocks.items():
        whole = members.panel.wholes[column := keys.index(ids[name])]
        if not np.isnan(moves[column]):
            raise InputError(f"`shocks` names {members.labels[ids[name]]!r} twice. Send it once.")
        if np.isfinite(whole) and not -1 < shock < np.expm1(LOG_CAP):
            raise InputError(
                f"The shock of {name!r} is {shock:g}. It is a simple return: for a fall of 10%, send -0.1."
            )
        moves[column] = whole * np.log1p(shock) if np.isfinite(whole) else shock
    return moves


def _row(title: str, given: Floats, moves: Floats, members: Members, book: Book) -> dict[str, Any]:
    wholes, labels = members.panel.wholes, list(members.labels.values())
    # A real move is not to be cut off, as a simulated one is.
    profits = book.instruments.profits(moves[:, None], 10 * LOG_CAP)[:, 0]
    simple = np.where(np.isfinite(wholes), np.expm1(np.minimum(moves / wholes, 10 * LOG_CAP)), moves)
    return {
        "name": title,
        "profit": float(book.amounts() @ profits),
        "profits": dict(zip(book.names, (book.by_name @ profits).tolist(), strict=True)),
        "tags": dict(zip(book.tags, (book.by_tag @ profits).tolist(), strict=True)),
        "moves": dict(zip(labels, simple.tolist(), strict=True)),
        "inferred": [label for label, move in zip(labels, given, strict=True) if np.isnan(move)],
    }


def _title(scenario: StressScenario) -> str:
    if scenario.shocks:
        return scenario.name or named(f"{name} {shock:+g}" for name, shock in scenario.shocks.items())
    return scenario.name or f"{scenario.from_date} to {scenario.to_date}"
