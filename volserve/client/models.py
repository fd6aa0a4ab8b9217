"""A request's models, from keywords or from text, and the columns of a file that they name."""

from collections.abc import Iterator
from typing import Any

from volserve.client.columns import REGRESSOR_FIELDS, is_data
from volserve.client.connection import given
from volserve.client.generated.model_parts import DEFAULT_PROCESS, MEASUREMENTS, PROCESSES
from volserve.client.measurement import Measurement
from volserve.client.options import ModelOptions, ValueOptions
from volserve.client.readings import Preview
from volserve.client.series import SeriesStore

AUTO = "auto"
_FIELDS = tuple(ModelOptions.__annotations__)
_LISTS = (*REGRESSOR_FIELDS, "calendar")
_FLAGS = ("leverage", "in_mean", *(each.name for each in MEASUREMENTS))
_ADDITIONS = (*_FLAGS, *(each for each in PROCESSES if each != DEFAULT_PROCESS))
_OF_A_FILE = (*ValueOptions.__annotations__, "column")


def model_named(model: str | ModelOptions) -> Any:
    """From text such as "t+leverage+switching+ar=1+regressors=vix,oil"."""
    if not isinstance(model, str) or model == AUTO:
        return model
    errors, *parts = model.split("+")
    fields: dict[str, Any] = {"errors": errors, "leverage": False}
    for part in parts:
        name, sign, value = part.partition("=")
        if part in _FLAGS:
            fields[part] = True
        elif part in PROCESSES:
            fields["volatility"] = part
        elif sign and name in _LISTS:
            fields[name] = fields.get(name, []) + list(filter(None, value.split(",")))
        elif sign and name in _FIELDS:
            fields[name] = int(value) if value.isdecimal() else {"true": True, "false": False}.get(value, value)
        else:
            raise ValueError(
                f"{part!r:.40} is no part of a model. After the law, add any of {', '.join(_ADDITIONS)}, "
                "or a field with its value, as in t+leverage+ar=1+calendar=weekend."
            )
    return fields


def with_model(options: dict[str, Any]) -> dict[str, Any]:
    """Moves the model's fields into `model`. Columns of data stay where they are."""
    parts = given({name: options.pop(name, None) for name in _FIELDS if not is_data(name, options.get(name))})
    for name in (each.name for each in MEASUREMENTS if each.laws):
        if law := options.pop(f"{name}_law", None):
            if parts.get(name, True) is not True:
                raise ValueError(f"`{name}` is {parts[name]!r}, and `{name}_law` is {law!r}. Remove one.")
            parts[name] = law
    if parts and options.get("model") == AUTO:
        raise ValueError(f"`auto` chooses the whole model. Remove `{next(iter(parts))}`, or leave `model` out.")
    if isinstance(options.get("model"), str):
        options["model"] = model_named(options["model"])
    if parts and options.get("model") is not None:
        raise ValueError(f"Give `{next(iter(parts))}` inside `model`, or leave `model` out.")
    listed = {name: [value] for name, value in parts.items() if name in _LISTS and isinstance(value, str)}
    return options | ({"model": parts | listed} if parts else {})


def read_file(store: SeriesStore, content: bytes, options: dict[str, Any]) -> Preview:
    """Removes the options that read it. The models' regressors are its headers, and get the names made from them."""
    reading = {name: options.pop(name) for name in _OF_A_FILE if name in options}
    for each in MEASUREMENTS:
        lacking = [f"`{name}_column`" for name in each.inputs if f"{name}_column" not in reading]
        if each.is_implied and lacking and any(model.get(each.name) for model in _models(options)):
            raise ValueError(f"The model uses a file's {each.label}. Name it in {' and '.join(lacking)}.")
        if len(lacking) < len(each.inputs) and not _is_sent(each, options):
            raise ValueError(f"Columns are named for the {each.label}, which the model lacks. Add it, or use `auto`.")
    listed = reading.pop("regressor_columns", ())
    named = [header for field in REGRESSOR_FIELDS for header in _named_under(field, options)]
    headers = list(dict.fromkeys([*named, *([listed] if isinstance(listed, str) else listed)]))
    # The job reads the values anew.
    options |= given({"closed_days": reading.get("closed_days")})
    file = store.preview(content, regressor_columns=headers, **reading)
    if named:
        names = dict(zip(headers, file.regressors, strict=True))
        for model in _models(options):
            model |= {field: [names[each] for each in model[field]] for field in REGRESSOR_FIELDS if model.get(field)}
    return file


def fields_of(file: Preview, options: dict[str, Any]) -> dict[str, Any]:
    """The request's data. Where a model names regressors, each of the others uses only those that it names too."""
    terms = {"unit": None if file.unit_assumed else file.unit, "return_type": file.return_type}
    fields: dict[str, Any] = {
        file.kind: file.values,
        "dates": file.dates,
        "periods_per_year": file.periods_per_year,
        "adjustments": [each.model_dump(include={"date", "kind", "ratio", "amount"}) for each in file.adjustments]
        or None,
        **terms,
    }
    fields |= {name: getattr(file, name) for each in MEASUREMENTS if _is_sent(each, options) for name in each.inputs}
    named = {field: _named_under(field, options) for field in REGRESSOR_FIELDS}
    for field in filter(named.get, REGRESSOR_FIELDS):
        for model in _models(options):
            model.setdefault(field, [])
    of_mean = [
        name for name in file.regressors if name in named["regressors"] or name not in named[REGRESSOR_FIELDS[1]]
    ]
    for field, names in (named | {"regressors": of_mean}).items():
        fields[field] = {name: values for name, values in file.regressors.items() if name in names} or None
    return given(fields)


def _is_sent(measurement: Measurement, options: dict[str, Any]) -> bool:
    """Whether a file's columns for it go into the request."""
    is_asked = options.get("model") == AUTO or any(model.get(measurement.name) for model in _models(options))
    return measurement.is_implied or is_asked


def _named_under(field: str, options: dict[str, Any]) -> list[str]:
    lists = (model[field] for model in _models(options) if isinstance(model.get(field), list | tuple))
    return [name for names in lists for name in names]


def _models(options: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Copies, put in the place of the caller's own, which must not change."""
    if isinstance(options.get("model"), dict):
        options["model"] = dict(options["model"])
        yield options["model"]
    for index, model in enumerate(options.get("models") or ()):
        if isinstance(model, dict):
            options["models"][index] = dict(model)
            yield options["models"][index]
