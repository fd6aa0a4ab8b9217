"""Turns lists, arrays, pandas objects and paths into what a request carries."""

import os
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike

File = str | os.PathLike[str] | IO[bytes] | bytes
Data = ArrayLike | File


def take_data(data: Any, options: dict[str, Any]) -> bytes | dict[str, Any]:
    """A file's content, or the fields of a JSON body. Removes from the options what it has used."""
    named = {"data": data, **{name: options.pop(name, None) for name in ("returns", "prices")}}
    present = [name for name, value in named.items() if value is not None]
    if len(present) != 1:
        raise ValueError("Pass the data once: returns or a file as the first argument, or else `prices=`.")
    name, dates = present[0], options.pop("dates", None)
    if name != "data" and options.setdefault("kind", name) != name:
        raise ValueError(f"`kind` is {options['kind']!r}, but the data was passed as `{name}`. Remove `kind`.")
    if (content := file_content(named[name])) is None:
        return _columns(named[name], options.pop("kind", "returns"), dates)
    if dates is not None:
        raise ValueError("A file or a table brings its own dates. Remove `dates`, or pass a single column.")
    return content


def file_content(data: Any) -> bytes | None:
    """A table of several columns is read as a file would be. None for a single series."""
    if isinstance(data, str | os.PathLike):
        return Path(data).expanduser().read_bytes()
    if hasattr(data, "read"):
        data = data.read()
    if hasattr(data, "to_csv") and len(getattr(data, "shape", ())) == 2 and data.shape[1] > 1:
        return as_csv(data)
    return data.encode() if isinstance(data, str) else data if isinstance(data, bytes) else None


def as_csv(frame: Any) -> bytes:
    return str(frame.to_csv(index=frame.index.dtype.kind not in "iu")).encode()


def _columns(data: Any, kind: str, dates: Any) -> dict[str, Any]:
    if isinstance(data, Mapping):
        raise TypeError("A dictionary is no series. Pass its values, and `dates=`.")
    if dates is None and hasattr(data, "iloc") and data.index.dtype.kind not in "iuf":
        dates = data.index
    return {kind: _numbers(data, kind)} | ({} if dates is None else {"dates": list(map(_iso, dates))})


def _numbers(data: Any, kind: str) -> list[float | None]:
    try:
        if hasattr(data, "iloc"):
            data = data.to_numpy(na_value=np.nan)
        if np.asarray(data).dtype.kind in "bcmM":
            raise TypeError(f"these are of the type {np.asarray(data).dtype}")
        values: Any = np.ma.asarray(data, dtype=float).filled(np.nan)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"The {kind} must be numbers, with NaN or None for a missing one: {error}.") from None
    if values.ndim == 0 or values.shape[1:] not in ((), (1,)):
        raise ValueError(f"The {kind} must be one series, but have the shape {values.shape}. Pass a single column.")
    return [None if value != value else value for value in values.ravel().tolist()]


def _iso(label: Any) -> str:
    if hasattr(label, "end_time"):  # A pandas Period: a return over it is known at its end.
        label = label.end_time.floor("s")
    if isinstance(label, np.datetime64):
        return str(np.datetime_as_string(label, unit="D" if label == label.astype("datetime64[D]") else "us"))
    return label.isoformat() if isinstance(label, date) else str(label)
