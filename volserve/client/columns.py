"""The data beside the returns, and that of the periods ahead, as a request carries them."""

from collections.abc import Hashable, Mapping, Sequence
from datetime import datetime
from typing import Any

from volserve.client.cells import dates_of, iso, numbers
from volserve.client.generated import model_parts
from volserve.client.generated.model_parts import INPUTS

REGRESSOR_FIELDS = ("regressors", "volatility_regressors")
MEASUREMENTS = tuple(each.name for each in model_parts.MEASUREMENTS)


def is_data(field: str, value: Any) -> bool:
    """A keyword such as `volume` holds either a column, or the model's field of the same name."""
    if field in INPUTS:
        return hasattr(value, "__iter__") and not isinstance(value, str)
    if field not in REGRESSOR_FIELDS or value is None or isinstance(value, str):
        return False
    return hasattr(value, "keys") or not hasattr(value, "__iter__") or not all(isinstance(each, str) for each in value)


def take_columns(options: dict[str, Any], data: Any, dates: Sequence[str] | None) -> dict[str, Any]:
    """Removes them from the options. Each gets a row for each of the data's."""
    fields: dict[str, Any] = {}
    for field in [name for name, value in options.items() if is_data(name, value)]:
        given = options.pop(field)
        if field in INPUTS:
            fields[field] = _aligned(given, f"`{field}`", data, dates)
        else:
            named = _by_name(given, field)
            fields[field] = {name: _aligned(named[name], f"the regressor `{name}`", data, dates) for name in named}
    return fields


def refuse_columns(options: Mapping[str, Any], advice: str) -> None:
    for field, value in options.items():
        if is_data(field, value):
            raise ValueError(f"`{field}` holds values, but {advice}")


def future_fields(future: Any) -> dict[str, Any] | None:
    """From the API's own form, or from the regressors alone."""
    if future is None:
        return None
    if not (isinstance(future, Mapping) and future.keys() <= {"regressors", "dates"}):
        future = {"regressors": future}
    given, dates = future.get("regressors"), future.get("dates")
    named = {} if given is None else _by_name(given, "future")
    dated = (dates_of(each) for each in (given, *named.values()))
    dates = next(filter(None, dated), None) if dates is None else list(map(iso, dates))
    regressors = {name: _aligned(named[name], f"the future regressor `{name}`", None, dates) for name in named}
    return {"regressors": regressors} | ({"dates": dates} if dates else {})


def _by_name(given: Any, field: str) -> dict[str, Any]:
    if hasattr(given, "iloc") and given.ndim == 1:
        given = given if given.name is None else given.to_frame()
    is_table = isinstance(given, Mapping) or hasattr(given, "columns")
    if not is_table or not all(isinstance(name, str) for name in given):
        raise TypeError(f'Each regressor needs a name. Pass `{field}` as a DataFrame, or like {{"vix": values}}.')
    return {name: given[name] for name in given}


def _aligned(column: Any, label: str, data: Any, dates: Sequence[str] | None) -> list[float | None]:
    """A pandas object goes by its labels, wherever the data has some too; anything else, by position."""
    values, own_dates = numbers(column, f"values of {label}", allows_flags=True), dates_of(column)
    if own_dates and dates:
        own, wanted = list(map(_instant, own_dates)), list(map(_instant, dates))
    elif hasattr(column, "iloc") and hasattr(data, "iloc"):
        own, wanted = list(column.index), list(data.index)
    else:
        return values
    if own == wanted:
        return values
    by_label = dict(zip(own, values, strict=True))
    if len(by_label) < len(own):
        raise ValueError(f"The index of {label} repeats a label, so its rows cannot be matched. Keep one row for each.")
    if not by_label.keys() & set(wanted):
        raise ValueError(
            f"The index of {label} has no label in common with the data's. Give both the same dates and time zone, "
            "or pass its `.to_numpy()` to match the rows by position."
        )
    return [by_label.get(each) for each in wanted]


def _instant(label: str) -> Hashable:
    """So that a date equals its midnight, and a time equals itself in another zone."""
    try:
        return datetime.fromisoformat(label)
    except ValueError:
        return label
