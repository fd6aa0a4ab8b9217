"""A backtest's stored form."""

from collections.abc import Mapping
from typing import Any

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
    return BacktestDesign(request["start"], request["refit_every"], request["window"], tuple(request["levels"]))


def summary_of(backtest: Backtest, dataset: Dataset, seed: int) -> dict[str, Any]:
    fields: dict[str, Any] = {
        "first_forecast_date": None if dataset.dates is None else str(dataset.dates[-backtest.realised.size]),
        "baselines": {n: vars(b.scorecard) | {"diebold_mariano": b.differences} for n, b in backtest.baselines.items()},
        "refits": backtest.refits,
        "converged": all(refit.converged for refit in backtest.refits),
        "warnings": backtest.warnings,
        "seed": seed,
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
