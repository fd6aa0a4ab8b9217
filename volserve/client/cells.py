"""Numbers and dates in any container, as JSON has them."""

from datetime import date
from typing import Any

import numpy as np


def numbers(data: Any, what: str, *, allows_flags: bool = False) -> list[float | None]:
    try:
        if hasattr(data, "iloc"):
            data = data.to_numpy(na_value=np.nan)
        if np.asarray(data).dtype.kind in ("cmM" if allows_flags else "bcmM"):
            raise TypeError(f"these are of the type {np.asarray(data).dtype}")
        values: Any = np.ma.asarray(data, dtype=float).filled(np.nan)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"The {what} must be numbers, with NaN or None for a missing one: {error}.") from None
    if values.ndim == 0 or values.shape[1:] not in ((), (1,)):
        raise ValueError(f"The {what} must be one series, but have the shape {values.shape}. Pass a single column.")
    return [None if value != value else value for value in values.ravel().tolist()]


def dates_of(data: Any) -> list[str] | None:
    """Of a pandas object whose index is not just numbers."""
    return list(map(iso, data.index)) if hasattr(data, "iloc") and data.index.dtype.kind not in "iuf" else None


def iso(label: Any) -> str:
    if hasattr(label, "end_time"):  # A pandas Period: a return over it is known at its end.
        label = label.end_time.floor("s")
    if isinstance(label, np.datetime64):
        return str(np.datetime_as_string(label, unit="D" if label == label.astype("datetime64[D]") else "us"))
    return label.isoformat() if isinstance(label, date) else str(label)


def iso_day(label: Any) -> str:
    """A time at midnight, as pandas has its dates, is that date."""
    return iso(label).removesuffix("T00:00:00")
