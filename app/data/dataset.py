"""The data that a job sees, and its stored form."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from volserve.app.data.columns import INPUTS, as_arrays, from_keys, used_columns
from volserve.app.data.frequency import period_of
from volserve.app.jobs.records import Standing
from volserve.app.store.bundles import Bundle, as_ascii, as_text
from volserve.estimation.data.prefilter import Prefilter
from volserve.estimation.data.sample import Sample
from volserve.estimation.model.specification import Model
from volserve.estimation.results import Notice

DATA_BUNDLE = "data"


@dataclass(frozen=True)
class Dataset:
    sample: Sample
    # One for each return.
    dates: NDArray[np.str_] | None
    periods_per_year: float
    # What made the sample's returns from the given ones.
    prefilter: Prefilter | None = None
    # How much of a stored series these returns are. It is not stored.
    standing: Standing | None = None

    def describe(self) -> dict[str, Any]:
        """What every result says of its data."""
        return {
            "observations": self.sample.returns.size,
            "first_date": None if self.dates is None else str(self.dates[0]),
            "last_date": None if self.dates is None else str(self.dates[-1]),
            "periods_per_year": self.periods_per_year,
            "period": period_of(self.periods_per_year, self.dates),
            "missing_returns": int(self.sample.is_missing.sum()),
            "unit": self.sample.unit,
            "unit_assumed": self.sample.unit_assumed,
            "prefilter": self.prefilter and asdict(self.prefilter),
        }

    def used_by(self, models: Sequence[Model], also: Sequence[str] = ()) -> "Dataset":
        """With only the columns that the models read, and those with these keys."""
        return replace(self, sample=replace(self.sample, columns=used_columns(self.sample.columns, models, also)))

    def consecutive(self) -> "Dataset":
        """For a backtest, which scores one period at a time."""
        if (spans := self.sample.spans) is None:
            return self
        message = (
            f"{np.sum(spans == 0):,} missing returns were left out, and {np.sum(spans > 1):,} that span several "
            "periods were divided by the root of their number. `start` counts the returns that remain."
        )
        sample = replace(self.sample.consecutive(), warnings=(*self.sample.warnings, Notice("missing_joined", message)))
        return replace(self, sample=sample, dates=None if self.dates is None else self.dates[spans > 0])

    def to_bundle(self) -> Bundle:
        sample = self.sample
        arrays: dict[str, NDArray[Any]] = {
            "returns": sample.returns,
            "ticks": sample.ticks,
            "positions": sample.positions,
            **as_arrays(sample.columns),
        }
        if sample.prices is not None:
            arrays["prices"] = sample.prices
        if sample.spans is not None:
            arrays["spans"] = sample.spans
        if self.dates is not None:
            arrays["dates"] = as_ascii(self.dates)
        attributes = {
            "tick": sample.tick,
            "unit": sample.unit,
            "unit_assumed": sample.unit_assumed,
            "warnings": [asdict(notice) for notice in sample.warnings],
            "periods_per_year": self.periods_per_year,
            "prefilter": self.prefilter and asdict(self.prefilter),
        }
        return Bundle(arrays, attributes, with_gaps=INPUTS)

    @classmethod
    def from_bundle(cls, bundle: Bundle) -> "Dataset":
        arrays, attributes = bundle.arrays, bundle.attributes
        sample = Sample(
            returns=arrays["returns"],
            ticks=arrays["ticks"],
            tick=attributes["tick"],
            unit=attributes["unit"],
            unit_assumed=attributes["unit_assumed"],
            positions=arrays["positions"],
            warnings=tuple(Notice(**notice) for notice in attributes["warnings"]),
            prices=arrays.get("prices"),
            columns=from_keys(arrays),
            spans=arrays.get("spans"),
        )
        dates = as_text(arrays["dates"]) if "dates" in arrays else None
        prefilter = attributes.get("prefilter")
        return cls(sample, dates, attributes["periods_per_year"], prefilter and Prefilter(**prefilter))
