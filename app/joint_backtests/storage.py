"""A joint backtest's stored form."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from volserve.app.backtests.storage import ROWS_BUNDLE, rows_to_bundle
from volserve.app.joint_backtests.schemas import JointBacktestResult
from volserve.app.joint_fits.figures import Book
from volserve.app.joint_fits.members import Members
from volserve.app.outlook.warnings import with_a_figure
from volserve.app.portfolios.records import Definition
from volserve.app.portfolios.valuation import holdings_of
from volserve.app.store.bundles import Bundle, as_ascii
from volserve.estimation.evaluation.backtest.joint import MINIMUM_VARIANCE, JointBacktest
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.portfolio.positions import Instrument, Instruments


def portfolio_names(request: Mapping[str, Any]) -> list[str]:
    return [*request["portfolios"], *([MINIMUM_VARIANCE] if request["minimum_variance"] else [])]


def portfolios_of(
    request: Mapping[str, Any], members: Members, stored: Bundle | None
) -> tuple[Instruments, dict[str, Floats | None]]:
    """Their amounts in the instruments; None for the portfolio of least variance."""
    if stored:
        book = Book(holdings_of(Definition.from_json(stored.attributes), members), members.panel.wholes)
        return book.instruments, dict.fromkeys(request["portfolios"], book.amounts())
    given, labels = request["portfolios"], members.labels.values()
    amounts = {name: np.array([each.get(label, 0.0) for label in labels]) for name, each in given.items()}
    instruments = Instruments(list(map(Instrument, range(len(labels)))), members.panel.wholes)
    return instruments, {name: amounts.get(name) for name in portfolio_names(request)}


def rows_bundle(index: int) -> str:
    """Each portfolio has its own, in the order of `portfolio_names`."""
    return f"{ROWS_BUNDLE}-{index}"


def bundles_of(backtest: JointBacktest, members: Members) -> dict[str, Bundle]:
    bundles = {}
    for index, (name, own) in enumerate(backtest.portfolios.items()):
        dates = {} if members.dates is None else {"dates": as_ascii(members.dates[backtest.rows[name]])}
        bundles[rows_bundle(index)] = Bundle({**rows_to_bundle(own).arrays, "realised": own.realised, **dates})
    return bundles


def summary_of(backtest: JointBacktest, members: Members, request: Mapping[str, Any]) -> dict[str, Any]:
    portfolios = {
        name: vars(own.scorecard)
        | {"realised_volatility": float(own.realised.std())}
        | {"baselines": {n: vars(b.scorecard) | {"diebold_mariano": b.differences} for n, b in own.baselines.items()}}
        for name, own in backtest.portfolios.items()
    }
    fields = members.describe() | {
        "first_forecast_date": None if members.dates is None else str(members.dates[request["start"]]),
        "refits": backtest.refits,
        "portfolios": portfolios,
        "converged": all(refit.converged for refit in backtest.refits),
        "warnings": with_a_figure([*members.doubts(), *backtest.warnings]),
        "seed": request["seed"],
        "cpu_seconds": 0.0,
        "provenance": members.provenance(),
    }
    return JointBacktestResult.model_validate(fields, from_attributes=True).model_dump()
