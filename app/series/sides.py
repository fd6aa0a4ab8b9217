"""What a series says of the columns beside its values."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from volserve.app.data.columns import INPUTS, PRICES, label_of, name_and_kind
from volserve.app.data.dates import Timeline
from volserve.app.data.schemas import MOST_REGRESSORS
from volserve.app.series.records import History
from volserve.estimation.errors import InputError
from volserve.estimation.model.measurements.base import measured
from volserve.estimation.numerics.arrays import Floats, Integers
from volserve.estimation.results import Notice

# A series of the greatest length has room for so many columns, and a shorter one for more.
COLUMNS_AT_FULL_LENGTH = 4
_LISTED = 3


def with_values(sides: Mapping[str, Floats]) -> dict[str, Floats]:
    """A column that has no value left is no part of the series."""
    return {key: values for key, values in sides.items() if not np.isnan(values).all()}


def check_room(history: History, most_returns: int) -> None:
    if (count := sum(key not in INPUTS for key in history.sides)) > MOST_REGRESSORS:
        raise InputError(f"A series holds at most {MOST_REGRESSORS} regressors, and this one would have {count}.")
    most = COLUMNS_AT_FULL_LENGTH * (most_returns + 1) // history.values.size
    # A file's bars come unasked, so they must not be what makes it too large.
    if (count := sum(key not in PRICES for key in history.sides)) > most:
        raise InputError(
            f"A series of {history.values.size:,} rows holds at most {most} columns beside its values, and this one "
            f"would have {count}. Store the latest part, or fewer columns."
        )


def describe_sides(history: History, rows: Integers) -> list[dict[str, Any]]:
    """The fields of each `StoredColumn`, over the rows on which returns end."""
    described = []
    for key, values in history.sides.items():
        (name, kind), own = name_and_kind(key), values[rows]
        missing = np.isnan(measured(own) if key in INPUTS else own)
        described.append({"name": name, "kind": kind, "missing": int(missing.sum())})
    return described


def gap_warnings(sides: Mapping[str, Floats], timeline: Timeline | None, is_fresh: np.ndarray) -> list[Notice]:
    """Of the fresh rows. Bars come unasked, so it is left to a model that reads them to say that some are lacking."""
    sides = {key: values for key, values in sides.items() if key not in PRICES}
    gaps = {key: rows for key, values in sides.items() if (rows := np.flatnonzero(np.isnan(values) & is_fresh)).size}

    def notice(code: str, keys: list[str], consequence: str) -> list[Notice]:
        counts = [f"{label_of(key)} in {gaps[key].size:,} of the rows, first at {at(gaps[key][0])}" for key in keys]
        more = f"; and {len(keys) - _LISTED} more" * (len(keys) > _LISTED)
        return [Notice(code, f"There is no value of {'; of '.join(counts[:_LISTED])}{more}. {consequence}")] * bool(
            keys
        )

    def at(row: int) -> str:
        return f"value {row + 1}" if timeline is None else str(timeline.labels[row])

    return notice(
        "regressor_missing",
        [key for key in gaps if key not in INPUTS],
        "It is never taken as 0: a model that uses it has no figures for those rows until they are sent again with it.",
    ) + notice("measurement_missing", [key for key in gaps if key in INPUTS], "There a model sees the return alone.")
