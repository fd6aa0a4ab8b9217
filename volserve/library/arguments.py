"""The library's arguments as the engine's arrays."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from volserve.client.cells import dates_of
from volserve.client.columns import REGRESSOR_FIELDS, take_columns
from volserve.estimation.data.columns import Columns
from volserve.estimation.errors import InputError
from volserve.estimation.model.measurements import MEASUREMENTS, every_input
from volserve.estimation.numerics.arrays import Floats

Names = tuple[str, ...]


def refuse_unknown(keywords: Mapping[str, Any], function: str) -> None:
    known = MEASUREMENTS.keys() | {setting.name for each in MEASUREMENTS.values() for setting in each.settings}
    if unknown := keywords.keys() - known:
        raise TypeError(f"{function}() got an unexpected keyword argument {min(unknown)!r}")


def matched_columns(data: Any, columns: Mapping[str, Any]) -> dict[str, Any]:
    """The regressors and the measurements' columns, matched to the data's rows as the client matches them."""
    given = {name: each for name, each in columns.items() if each is not None}
    try:
        taken = take_columns(given, data, dates_of(data))
    except (TypeError, ValueError) as error:
        raise InputError(str(error)) from None
    for field in given:
        form = "a value for each return or price" if field in every_input() else 'columns by name, like {"vix": values}'
        raise InputError(f"`{field}` must hold {form}.")
    return taken


def named_columns(beside: Mapping[str, Any], calendar: Sequence[str]) -> tuple[Columns, tuple[Names, Names, Names]]:
    """Also the model's `regressors`, `volatility_regressors` and `calendar`. Names are sorted, as by the service."""
    pool: dict[str, Floats] = {}
    names = []
    for field in REGRESSOR_FIELDS:
        own = {name: np.array(each, dtype=float) for name, each in beside.get(field, {}).items()}
        for name, values in own.items():
            if not np.array_equal(pool.setdefault(name, values), values, equal_nan=True):
                raise InputError(f"The regressor `{name}` has different values in the mean and in the volatility.")
        names.append(tuple(sorted(own)))
    effects = (calendar,) if isinstance(calendar, str) else tuple(calendar)
    inputs = {name: np.array(beside[name], dtype=float) for name in every_input() if name in beside}
    return Columns(pool, inputs), (names[0], names[1], effects)


def one_series(values: Any, name: str) -> Floats:
    try:
        series = np.asarray(values, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"`{name}` must hold only numbers: {error}.") from None
    if series.ndim == 2 and series.shape[1] == 1:
        series = series[:, 0]
    if series.ndim != 1:
        raise InputError(f"`{name}` must be one series, but has the shape {series.shape}. Pass a single column.")
    return series
