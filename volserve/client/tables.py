"""What can be read from a result: paths, chains, forecasts, risk, options and checks."""

from collections.abc import Iterator
from importlib import import_module
from inspect import signature
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from volserve.client.generated import answers
from volserve.client.generated.answers import DailyForecasts, Quote, Spillover, Term, Update
from volserve.client.generated.model_parts import INPUTS, MEASUREMENTS
from volserve.client.records import Table, flat
from volserve.client.tabular import Block, Columns, Tabular

__all__ = [
    "Answer",
    "BacktestRows",
    "Breaches",
    "ColumnsTable",
    "DailyForecasts",
    "Dated",
    "Diagnostics",
    "Draws",
    "Forecast",
    "OptionInputs",
    "OptionPrices",
    "ParticleFilter",
    "Quote",
    "Residuals",
    "ReturnsTable",
    "Risk",
    "RiskRow",
    "SeriesVolatility",
    "Spillover",
    "Statistics",
    "Term",
    "Update",
    "Volatility",
]


class Dated(Table, answers.Dated):
    pass


class ColumnsTable(Table, answers.ColumnsTable):
    def columns(self) -> dict[str, list[Any]]:
        own = super().columns()
        measured = {name: own.pop(name) for name in INPUTS if name in own}
        # Those that come unasked go last, as in the service's CSV.
        unasked = [name for each in MEASUREMENTS if not each.is_implied for name in each.inputs]
        last = {name: measured.pop(name) for name in unasked if name in measured}
        return own | measured | {f"regressor_{name}": values for name, values in self.regressors.items()} | last


class ReturnsTable(ColumnsTable, Dated, answers.ReturnsTable):
    pass


class Volatility(Dated, answers.Volatility):
    pass


class SeriesVolatility(Volatility, answers.SeriesVolatility):
    pass


class Draws(Tabular, dict[str, NDArray[np.float64]]):
    """Each parameter's draws, with the shape (chain, draw). ArviZ's functions take it as it is."""

    def __call__(self) -> Self:
        """A library fit's `draws` is an attribute, and a job's is a method. This lets both be called."""
        return self

    def to_arviz(self) -> Any:
        """The chains as ArviZ's posterior group. It needs the package `arviz`."""
        if not self:
            raise ValueError(
                "This fit has no draws. Fit with the method mcmc, and with at least one parameter not fixed."
            )
        arviz = import_module("arviz")
        is_older = "posterior" in signature(arviz.from_dict).parameters
        return arviz.from_dict(posterior=dict(self)) if is_older else arviz.from_dict({"posterior": dict(self)})

    def columns(self) -> dict[str, list[Any]]:
        if not self:
            return {}
        chain, draw = np.indices(next(iter(self.values())).shape)
        return {name: values.ravel().tolist() for name, values in ({"chain": chain, "draw": draw} | self).items()}


class Answer(Table, answers.Answer):
    pass


class Forecast(Answer, answers.Forecast):
    pass


class RiskRow(answers.RiskRow):
    def _cells(self) -> dict[str, Any]:
        return self.model_dump(exclude_none=True)


class Risk(Answer, answers.Risk):
    rows: list[RiskRow]  # type: ignore[assignment]


class OptionInputs(Answer, answers.OptionInputs):
    pass


class OptionPrices(Answer, answers.OptionPrices):
    pass


class Residuals(Table, answers.Residuals):
    pass


class Diagnostics(Table, answers.Diagnostics):
    """Its table has the tests of the residuals."""

    residuals: Residuals

    def columns(self) -> dict[str, list[Any]]:
        return dict(Columns.of([{"test": name, **test.to_dict()} for name, test in self.tests.items()]))


class ParticleFilter(Dated, answers.ParticleFilter):
    def _blocks(self) -> list[Block]:
        found = f"{self.log_likelihood:.2f} (se {self.se:.2f})"
        return [*super()._blocks(), f"Log-likelihood {found}; the grid's is {self.grid_log_likelihood:.2f}."]


class BacktestRows(Dated, answers.BacktestRows):
    def columns(self) -> dict[str, list[Any]]:
        return forecast_columns(self)


class Breaches(Dated, answers.Breaches):
    pass


class Statistics(Table, answers.Statistics):
    def columns(self) -> dict[str, list[Any]]:
        by_lags = {
            of: {f"{test['lags']:.0f}": {n: test[n] for n in ("statistic", "p_value")} for test in tests}
            for of, tests in self.ljung_box.items()
        }
        cells = flat(self.to_dict() | {"ljung_box": by_lags})
        numbers = {name: value for name, value in cells.items() if type(value) in (int, float)}
        return {"statistic": list(numbers), "value": list(numbers.values())}


def forecast_columns(rows: answers.BacktestRows | answers.PortfolioRows) -> dict[str, list[Any]]:
    columns: dict[str, list[Any]] = {"dates": rows.dates} if rows.dates else {}
    columns |= {"realised": rows.realised, **dict(_by_heading(rows, ""))}
    for name, baseline in rows.baselines.items():
        columns.update(_by_heading(baseline, f"{name}_"))
    return columns


def _by_heading(forecasts: DailyForecasts, prefix: str) -> Iterator[tuple[str, list[float]]]:
    yield f"{prefix}volatility", forecasts.volatility
    for level in forecasts.var:
        yield f"{prefix}var_{level}", forecasts.var[level]
        yield f"{prefix}es_{level}", forecasts.es[level]
    yield f"{prefix}pit", forecasts.pit
