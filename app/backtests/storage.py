"""A backtest's stored form."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from volserve.app.backtests.results import BacktestResult
from volserve.app.data.dataset import Dataset
from volserve.app.data.provenance import provenance_of
from volserve.app.store.bundles import Bundle
from volserve.estimation.evaluation.backtest.design import BacktestDesign
from volserve.estimation.evaluation.backtest.running import Backtest

# Holds "model.var", "ewma.var" and so on, with a column for each level where there are levels.
ROWS_BUNDLE, MODEL = "rows", "model"
_COLUMNS = ("volatility", "var", "es", "pit")


def design_of(request: Mapping[str, Any]) -> BacktestDesign:
    # A request of the first release has no side and no horizon.
    schedule, is_short = (request["start"], request["refit_every"], request["window"]), request.get("side") == "short"
    return BacktestDesign(*schedule, tuple(request["levels"]), is_short, request.get("horizon", 1))


def forecast_dates(dataset: Dataset, design: BacktestDesign) -> NDArray[np.str_] | None:
    """The date of each forecast's last return."""
    ends = np.array(design.origins(dataset.sample.returns.size)) + design.horizon - 1
    return None if dataset.dates is None else dataset.dates[ends]


def summary_of(backtest: Backtest, dataset: Dataset, request: Mapping[str, Any]) -> dict[str, Any]:
    dates = forecast_dates(dataset, design_of(request))
    fields: dict[str, Any] = {
        "first_forecast_date": None if dates is None else str(dates[0]),
        "baselines": {
            n: vars(b.scorecard) | {"diebold_mariano": b.differences, "collapsed_fits": b.collapsed_fits}
            for n, b in backtest.baselines.items()
        },
        "refits": backtest.refits,
        "converged": all(refit.converged for refit in backtest.refits),
        "warnings": backtest.warnings,
        "seed": request["seed"],
        "cpu_seconds": 0.0,
    }
    fields |= vars(backtest.scorecard) | dataset.describe() | {"provenance": provenance_of(dataset)}
    return BacktestResult.model_validate(fields, from_attributes=True).model_dump()


def rows_to_bundle(backtest: Backtest) -> Bundle:
    sources = {MODEL: backtest.forecasts} | {name: each.forecasts for name, each in backtest.baselines.items()}
    arrays = {f"{name}.{column}": getattr(each, column) for name, each in sources.items() for column in _COLUMNS}
    return Bundle(arrays)


def rows_from_bundle(bundle: Bundle, levels: list[float]) -> dict[str, dict[str, Any]]:
    """The fields of `DailyForecasts`, for the model and for each baseline."""
    sources: dict[str, dict[str, Any]] = {}
    for key, array in bundle.arrays.items():
        name, column = key.split(".")
        by_level = array.ndim == 2
        sources.setdefault(name, {})[column] = dict(zip(map(str, levels), array.T, strict=True)) if by_level else array
    return sources
