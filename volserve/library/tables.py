"""Lets `fit` take what only the client's requests know: a table or a file, and a model as text or as a mapping."""

from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from volserve.client.columns import REGRESSOR_FIELDS
from volserve.client.connection import given
from volserve.client.errors import warn
from volserve.client.generated.model_parts import MEASUREMENTS
from volserve.client.inputs import take_data
from volserve.client.models import AUTO, fields_of, read_file, with_model
from volserve.client.series import SeriesStore
from volserve.estimation.errors import InputError

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")
KINDS = ("returns", "prices", "levels")


def taking_tables(function: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
    @wraps(function)
    def call(*data: Any, **options: Any) -> _Result:
        if len(data) == 1 and not is_table(data[0]) and "returns" not in options:
            options["returns"], data = data[0], ()
        has_table = len(data) == 1 or any(is_table(options.get(kind)) for kind in KINDS)
        if has_table or options.get("model") not in (None, AUTO):
            try:
                options = with_model(given(options))
                options = as_keywords(read_table(data[0] if data else None, options) if has_table else options)
            except ValueError as error:
                raise error if isinstance(error, InputError) else InputError(str(error)) from None
            data = data[1:]
        return function(*data, **options)

    return call


def is_table(data: Any) -> bool:
    """A DataFrame of several columns, or a file."""
    shape: Any = getattr(data, "shape", ())
    is_frame = hasattr(data, "columns") and len(shape) == 2 and shape[1] > 1
    return is_frame or isinstance(data, str | bytes) or hasattr(data, "read") or hasattr(data, "__fspath__")


def read_table(data: Any, options: dict[str, Any]) -> dict[str, Any]:
    """The options, with the table's columns in place of those that say how to read it."""
    # It is slow to import, and a series does without it.
    from volserve.library.direct import Direct

    content = take_data(data, options)
    assert isinstance(content, bytes)
    file = read_file(SeriesStore(Direct()), content, options)
    warn(file.warnings)
    return fields_of(file, options) | options


def as_keywords(options: dict[str, Any]) -> dict[str, Any]:
    """With the fields of `model` beside the others. There, a column that is given is a column that is used."""
    if not isinstance(options.get("model"), Mapping):
        return options
    model = dict(options.pop("model"))
    for field in REGRESSOR_FIELDS:
        if (names := model.pop(field, None)) is not None and sorted(names) != sorted(options.get(field, ())):
            raise InputError(f"The model's `{field}` must name just the columns that are given as `{field}`.")
    for each in (each for each in MEASUREMENTS if each.is_implied and each.name in model):
        if bool(choice := model.pop(each.name)) != (each.name in options):
            raise InputError(
                f"The model and the data differ in `{each.name}`. Give its column if, and only if, it is used."
            )
        options |= {f"{each.name}_law": choice} if isinstance(choice, str) else {}
    return options | model
