"""The columns beside the returns: as a request posts them, as a model uses them, and as they are stored and shown."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from volserve.app.data.schemas import DataRequest, PostedColumns
from volserve.estimation.data.bars import OPEN
from volserve.estimation.data.columns import Columns
from volserve.estimation.errors import InputError
from volserve.estimation.model.measurements import every_input
from volserve.estimation.model.requirements import require_columns
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.arrays import Floats

# The columns that measurements read, by key.
INPUTS = every_input()
# Those of them that are prices, such as a bar's high.
PRICES = tuple(name for name, each in INPUTS.items() if each.is_price)
# Sets a regressor's key apart from every other array's, whatever its name.
_REGRESSOR = "regressor_"
_DATES, _TIMES = ("days", "closures"), ("times", "steps")
_CALENDAR = _DATES + _TIMES


def regressor_key(name: str) -> str:
    return _REGRESSOR + name


def name_and_kind(key: str) -> tuple[str, str]:
    return key.removeprefix(_REGRESSOR), key if key in INPUTS else "regressor"


def label_of(key: str) -> str:
    """What a message calls the column."""
    return f"`{key}`" if key in INPUTS else f"the regressor `{name_and_kind(key)[0]}`"


def by_key(columns: Columns) -> dict[str, Floats]:
    """The columns of numbers, under the keys that name them in a bundle and in a CSV."""
    keyed = columns.inputs | {regressor_key(name): values for name, values in columns.regressors.items()}
    # The prices come unasked, so they come last, and move no other column of a CSV.
    return dict(sorted(keyed.items(), key=lambda each: each[0] in PRICES))


def from_keys(arrays: Mapping[str, NDArray[Any]]) -> Columns:
    """Arrays under other keys are passed over."""
    regressors = {key.removeprefix(_REGRESSOR): each for key, each in arrays.items() if key.startswith(_REGRESSOR)}
    return Columns(regressors, {name: arrays[name] for name in INPUTS if name in arrays}, *map(arrays.get, _CALENDAR))


def as_arrays(columns: Columns) -> dict[str, NDArray[Any]]:
    """The inverse of `from_keys`."""
    return by_key(columns) | {name: each for name in _CALENDAR if (each := getattr(columns, name)) is not None}


def as_fields(columns: Columns) -> dict[str, Any]:
    """The fields of `ColumnsTable`."""
    shown = from_keys(with_nulls(columns))
    return {"regressors": shown.regressors} | {name: shown.inputs.get(name) for name in INPUTS}


def with_nulls(columns: Columns) -> dict[str, NDArray[Any]]:
    return {key: np.where(np.isnan(each), np.array(None), each) for key, each in by_key(columns).items()}


def read_columns(regressors: Mapping[str, Sequence[float | None]], measured: Any) -> Columns:
    """`measured` is a body with the fields of `INPUTS`."""
    given = {name: getattr(measured, name) for name in INPUTS}
    given |= {regressor_key(name): values for name, values in regressors.items()}
    return from_keys({key: np.array(values, dtype=np.float64) for key, values in given.items() if values is not None})


def posted_columns(posted: PostedColumns) -> Columns:
    mean, volatility = posted.regressors or {}, posted.volatility_regressors or {}
    if twofold := [name for name in mean if volatility.get(name, mean[name]) != mean[name]]:
        raise InputError(
            f"`regressors` and `volatility_regressors` both have `{twofold[0]}`, with different values. Give the two "
            "columns different names."
        )
    return read_columns(mean | volatility, posted)


def used_columns(columns: Columns, models: Sequence[Model], also: Sequence[str] = ()) -> Columns:
    """Those that any of the models reads, and those with these keys."""
    used, arrays = [*(key for model in models for key in _keys_read_by(model)), *also], as_arrays(columns)
    # Bars are judged with their dates and times, where they have any.
    used += _CALENDAR if set(used) & set(PRICES) else ()
    return from_keys({key: arrays[key] for key in used if key in arrays})


def check_use(request: DataRequest, columns: Columns, models: Sequence[Model], also: Sequence[str] = ()) -> None:
    """That the request's data have all that the models read, and that it posts nothing else but `also`."""
    _refuse_unused(request, models, also)
    for model in models:
        if request.sampling and (names := model.regressors + model.volatility_regressors):
            raise InputError(
                f"The regressor `{names[0]}` cannot be resampled: its sum, its mean and its last value are different "
                f"things. Remove `sampling`, or store a {request.sampling} series with the regressor that you mean."
            )
        if request.series_id and (lacking := [key for key in _keys_read_by(model) if key not in as_arrays(columns)]):
            raise InputError(_lack_of(lacking[0], columns))
        require_columns(model, columns)


def _lack_of(key: str, columns: Columns) -> str:
    if key in _TIMES:
        return "`time_of_day` needs several returns a day, and these have at most one. Remove it."
    if key in _DATES:
        return "`calendar` makes its regressors from the dates, and this series has none. Store it with dates."
    held = ", ".join(map(label_of, list(by_key(columns))[:10])) or "no column"
    option = f"{key}_column" if key in INPUTS else "regressor_columns"
    return (
        f"The model uses {label_of(key)}, which the series lacks: it holds {held} beside its values. Append its rows "
        f"again with that column; from a file, name it in `{option}`."
    )


def _refuse_unused(posted: PostedColumns, models: Sequence[Model], also: Sequence[str]) -> None:
    used = {key for model in models for key in _keys_read_by(model)} | {*also, OPEN}
    keys = [regressor_key(name) for name in (posted.regressors or {}) | (posted.volatility_regressors or {})]
    if unused := [key for key in keys + [n for n in INPUTS if n in posted.posted_fields] if key not in used]:
        users = "the model does not use" if len(models) == 1 else "none of the models uses"
        remedy = 'ask for `"range": true` or the model `auto`' if unused[0] in PRICES else "add it to a model"
        raise InputError(f"The request posts {label_of(unused[0])}, which {users}. Remove it, or {remedy}.")


def _keys_read_by(model: Model) -> Iterator[str]:
    yield from map(regressor_key, model.regressors + model.volatility_regressors)
    yield from model.inputs
    yield from _DATES if model.calendar else ()
    yield from _TIMES if model.has_time_of_day else ()
