"""A column as dates. The order of day, month and year is decided from all its cells."""

from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime

import numpy as np

from volserve.app.files.date_cells import DateParts
from volserve.app.files.schemas import DateOrder
from volserve.estimation.errors import InputError

ORDERS: tuple[DateOrder, ...] = ("ymd", "dmy", "mdy")


def read_date_column(
    parts: Sequence[DateParts], given: DateOrder | None, usual: str | None, describe: Callable[[int], str]
) -> tuple[list[str], DateOrder]:
    """ISO 8601 texts, and the order. `usual` settles a column that leaves it open; `describe` quotes a cell."""
    latest_year = datetime.now(UTC).year + 1
    is_open = [None not in each.readings for each in parts]
    readings: dict[DateOrder, list[date]] = {}
    failures: dict[DateOrder, int] = {}
    for order in [given] if given else ORDERS if any(is_open) else ORDERS[:1]:
        days: list[date] = []
        try:
            days.extend(_day(each, order, latest_year) for each in parts)
            readings[order] = days
        except (KeyError, ValueError):
            failures[order] = len(days)
    if not readings:
        raise InputError(_contradiction(parts, failures, given, describe))

    order = _choose(readings, usual, describe)
    if any(is_open) and order != "ymd":
        _refuse_half_converted(readings[order], is_open, describe)
    texts = [f"{day}T{each.time}" if each.time else str(day) for day, each in zip(readings[order], parts, strict=True)]
    return texts, order if any(is_open) else "ymd"


def _day(parts: DateParts, order: DateOrder, latest_year: int) -> date:
    year, month, day = parts.readings.get(None) or parts.readings[order]
    if year < 100:
        year = latest_year - (latest_year - year) % 100
    if not 1600 <= year <= 2250:
        raise ValueError(year)
    return date(year, month, day)


def _contradiction(
    parts: Sequence[DateParts], failures: dict[DateOrder, int], given: DateOrder | None, describe: Callable[[int], str]
) -> str:
    farthest = max(failures, key=lambda order: failures[order])
    index = failures[farthest]
    if given and None not in parts[index].readings:
        return f"{describe(index)}, which is no date in the order {given}. Correct it, or `date_order`."
    for order in parts[index].readings.keys() - {None, farthest}:
        if order and order != "ymd" and parts[index].readings[order][1] <= 12:
            return (
                f"{describe(index)}, which cannot be {farthest}; but {describe(failures[order]).lower()}, which "
                f"cannot be {order}. No `date_order` suits both: write the whole column one way."
            )
    return f"{describe(index)}, and there is no such date. Correct it."


def _choose(readings: dict[DateOrder, list[date]], usual: str | None, describe: Callable[[int], str]) -> DateOrder:
    ordinals = {order: np.array([day.toordinal() for day in days]) for order, days in readings.items()}
    # Taking the day for the year scatters a series over decades. Taking it for the month can look just as regular.
    beaten = {
        order
        for order in ordinals
        for other in ordinals
        if "ymd" in (order, other) and _is_far_more_regular(ordinals[other], ordinals[order])
    }
    first, *others = [order for order in readings if order not in beaten] or list(readings)
    for other in others:
        if (differ := np.flatnonzero(ordinals[first] != ordinals[other])).size:
            if known := next((order for order in (first, *others) if order == usual), None):
                return known
            index, orders = int(differ[0]), (first, *others)
            choices = " or ".join(f"`date_order={order}` for {readings[order][index]}" for order in orders)
            raise InputError(f"{describe(index)}, which is ambiguous, and no other row settles it. Add {choices}.")
    return first


def _is_far_more_regular(days: np.ndarray, others: np.ndarray) -> bool:
    if days.size < 20:
        return False
    travel, other_travel = (np.abs(np.diff(each)).sum() for each in (days, others))
    weekends, other_weekends = (np.sum((each - 1) % 7 >= 5) for each in (days, others))
    return bool(5 * travel < other_travel or (weekends == 0 and other_weekends >= 15))


def _refuse_half_converted(days: Sequence[date], is_open: Sequence[bool], describe: Callable[[int], str]) -> None:
    """A spreadsheet set to the other order converts the dates that it can, wrongly, and leaves the rest as text."""
    if not all(is_open) and all((day.day > 12) == as_text for day, as_text in zip(days, is_open, strict=True)):
        converted = [index for index, day in enumerate(days) if not is_open[index] and day.day != day.month]
        if converted:
            raise InputError(
                f"{describe(converted[0])}, but {describe(is_open.index(True)).lower()}: a spreadsheet seems to have "
                "swapped day and month where it could. Send the original file."
            )
