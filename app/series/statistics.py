"""A stored series' description."""

from typing import Any

from volserve.app.context import Context
from volserve.app.data.schemas import Selection
from volserve.app.series.datasets import as_dataset, load_series
from volserve.app.series.results import Moment, SampleTest, Statistics
from volserve.app.series.selection import select_returns
from volserve.estimation.data.sample import SizeLimits
from volserve.estimation.errors import InputError
from volserve.estimation.evaluation.diagnostics.description import describe

FEWEST_RETURNS = 10


def statistics(context: Context, series_id: str, selection: Selection) -> Statistics:
    record, history = load_series(context.series, series_id)
    selected = select_returns(history, record.terms, selection)
    if selected.size < FEWEST_RETURNS:
        raise InputError(f"Statistics need at least {FEWEST_RETURNS} returns, and there are {selected.size}. Add more.")
    dataset = as_dataset(selected, None, SizeLimits(FEWEST_RETURNS, selected.size))
    return Statistics.model_validate(vars(describe(dataset.sample)) | dataset.describe(), from_attributes=True)


def as_table(found: Statistics) -> dict[str, list[Any]]:
    figures = {
        name: value
        for name, value in found
        if isinstance(value, Moment | SampleTest | float | int) and not isinstance(value, bool)
    }
    figures |= {f"ljung_box_{name}_{test.lags}": test for name, tests in found.ljung_box.items() for test in tests}
    figures |= found.asymmetry
    return {
        "statistic": list(figures),
        "value": [getattr(each, "value", getattr(each, "statistic", each)) for each in figures.values()],
        **{name: [getattr(each, name, None) for each in figures.values()] for name in ("se", "robust_se", "p_value")},
    }
