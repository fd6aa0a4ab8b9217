"""Turns lists, arrays, pandas objects and paths into what a request carries."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

from numpy.typing import ArrayLike

from volserve.client.cells import dates_of, iso, numbers
from volserve.client.columns import refuse_columns, take_columns
from volserve.client.generated.model_parts import INPUTS

File = str | os.PathLike[str] | IO[bytes] | bytes
Data = ArrayLike | File


def take_data(data: Any, options: dict[str, Any]) -> bytes | dict[str, Any]:
    """A file's content, or the fields of a JSON body. Removes from the options what it has used."""
    named = {"data": data, **{name: options.pop(name, None) for name in ("returns", "prices", "levels")}}
    present = [name for name, value in named.items() if value is not None]
    if len(present) != 1:
        raise ValueError("Pass the data once: returns or a file as the first argument, or else `prices=` or `levels=`.")
    name, dates = present[0], options.pop("dates", None)
    if name != "data" and options.setdefault("kind", name) != name:
        raise ValueError(f"`kind` is {options['kind']!r}, but the data was passed as `{name}`. Remove `kind`.")
    if (content := file_content(named[name])) is None:
        return _fields(named[name], dates, options)
    if dates is not None:
        raise ValueError("A file or a table brings its own dates. Remove `dates`, or pass a single column.")
    headers = ", ".join(f"`{each}_column`" for each in INPUTS)
    refuse_columns(
        options,
        f"a file or a table brings its own columns. Give their headers, in {headers} and `regressor_columns`; or pass "
        "a single column as the data.",
    )
    return content


def file_content(data: Any) -> bytes | None:
    """A table of several columns is read as a file would be. None for a single series."""
    if isinstance(data, str | os.PathLike):
        return Path(data).expanduser().read_bytes()
    if hasattr(data, "read"):
        data = data.read()
    if hasattr(data, "write_csv") and data.shape[1] > 1:  # polars
        return str(data.write_csv()).encode()
    if hasattr(data, "to_csv") and len(getattr(data, "shape", ())) == 2 and data.shape[1] > 1:
        return as_csv(data)
    return data.encode() if isinstance(data, str) else data if isinstance(data, bytes) else None


def as_csv(frame: Any) -> bytes:
    return str(frame.to_csv(index=frame.index.dtype.kind not in "iu")).encode()


def _fields(data: Any, dates: Any, options: dict[str, Any]) -> dict[str, Any]:
    if isinstance(data, Mapping):
        raise TypeError("A dictionary is no series. Pass its values, and `dates=`.")
    kind, dates = options.pop("kind", "returns"), dates_of(data) if dates is None else list(map(iso, dates))
    fields = {kind: numbers(data, kind)} | ({} if dates is None else {"dates": dates})
    return fields | take_columns(options, data, dates)
