"""Dates that are written as numbers: 20240301, 1.032024, a spreadsheet's serials, and epoch times."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np

from volserve.app.files.date_cells import DateParts
from volserve.app.files.number_cells import read_number
from volserve.app.files.sheets import Cell
from volserve.estimation.numerics.arrays import Floats

_SERIAL_ZERO, _EPOCH = datetime(1899, 12, 30, tzinfo=UTC), datetime(1970, 1, 1, tzinfo=UTC)
# The years 1908 to 2119. Smaller numbers count rows or name years.
_SERIALS = (3000, 80_000)
# The year 2128 in seconds, and 1970 in each finer unit.
_LAST_SECOND = 5e9


@dataclass(frozen=True)
class NumberFormat:
    # Empty where the column must show the order of day and month.
    name: str
    # None for a number that is no date in this format.
    split: Callable[[float], DateParts | None]


def as_float(cell: Cell) -> float | None:
    number = read_number(cell)
    return None if number is None or number.unit else number.comma if number.point is None else number.point


def number_format(cells: Sequence[Cell], *, is_named: bool) -> NumberFormat | None:
    """That of a column's numbers. Prices and volumes can be of the same size, so unnamed dates must step evenly."""
    values = np.array([value for value in map(as_float, cells) if value is not None])
    if not values.size or not np.isfinite(values).all():
        return None
    for candidate in (_DAYS, _MONTHS_OR_DAYS, _SERIAL, _YEAR_LAST, _epoch(values)):
        if candidate and np.mean([_exists(candidate.split(value)) for value in values[:200].tolist()]) >= 0.8:
            return candidate if is_named or _shows_itself(candidate, values) else None
    return None


def _shows_itself(candidate: NumberFormat, values: Floats) -> bool:
    if candidate is _YEAR_LAST:
        return np.unique(np.where(values < 32, values, values / 1e6).astype(int)).size >= 10
    if candidate.name == "epoch" and _changes_unit(values):
        values = values / [_units(value) for value in values.tolist()]
    return candidate is _DAYS or _steps_evenly(values)


def _steps_evenly(values: Floats) -> bool:
    distinct = np.unique(values)
    steps = np.diff(distinct)
    if steps.size < 4 or distinct.size < 0.9 * values.size:
        return False
    return bool(np.mean(np.abs(steps / np.quantile(steps, 0.4, method="lower") - 1) < 0.11) > 0.6)


def _exists(parts: DateParts | None) -> bool:
    return parts is not None and any(1 <= month <= 12 and 1 <= day <= 31 for _, month, day in parts.readings.values())


def _split_days(value: float) -> DateParts | None:
    if not (value.is_integer() and 1700_00_00 < value < 2200_00_00):
        return None
    return DateParts({None: (int(value) // 10_000, int(value) // 100 % 100, int(value) % 100)})


def _split_six_digits(value: float) -> DateParts | None:
    """YYYYMM, or YYMMDD. The first stands under `mdy`, the order that has no other use here."""
    if not (value.is_integer() and 10_00_00 < value < 100_00_00):
        return None
    number = int(value)
    parts = DateParts({"ymd": (number // 10_000, number // 100 % 100, number % 100)})
    if 1700_00 < number < 2200_00:
        parts.readings["mdy"] = (number // 100, number % 100, 1)
    return parts


def _split_year_last(value: float) -> DateParts | None:
    """What a spreadsheet makes of 01.03.2024 when it takes it for a number: 1.032024, or 1032024."""
    digits = value * 1e6 if value < 32 else value
    if not 1_01_0000 < digits < 32_00_0000 or abs(digits - round(digits)) > 1e-4:
        return None
    first, second, year = round(digits) // 10**6, round(digits) // 10**4 % 100, round(digits) % 10**4
    return DateParts({"dmy": (year, second, first), "mdy": (year, first, second)}) if 1900 <= year < 2100 else None


def _split_serial(value: float) -> DateParts | None:
    if not _SERIALS[0] <= value <= _SERIALS[1]:
        return None
    return _parts(_SERIAL_ZERO + timedelta(seconds=round(value * 86_400)), "")


def _epoch(values: Floats) -> NumberFormat | None:
    largest = float(np.abs(values).max())
    if not 3e8 < largest < _LAST_SECOND * 1e9:
        return None
    # A time near 1970 shows no unit of its own.
    is_mixed = _changes_unit(values)

    def split(value: float) -> DateParts | None:
        units = _units(value if is_mixed else largest)
        if abs(value) > _LAST_SECOND * units:
            return None
        return _parts(_EPOCH + timedelta(microseconds=round(value * (1e6 / units))), "+00:00")

    return NumberFormat("epoch", split)


def _changes_unit(values: Floats) -> bool:
    """Some vendors changed to a finer unit on the way."""
    sizes = np.unique(values[values > 1e8])
    return bool((sizes[1:] / 100 > sizes[:-1]).any())


def _units(value: float) -> float:
    """How many make a second."""
    return next((each for each in (1, 1e3, 1e6) if abs(value) < _LAST_SECOND * each), 1e9)


def _parts(moment: datetime, offset: str) -> DateParts:
    return DateParts({None: (moment.year, moment.month, moment.day)}, moment.time().isoformat() + offset)


_DAYS, _MONTHS_OR_DAYS = NumberFormat("ymd", _split_days), NumberFormat("ymd", _split_six_digits)
_SERIAL, _YEAR_LAST = NumberFormat("serial", _split_serial), NumberFormat("", _split_year_last)
