"""A fit beside its series as that is now, and the fit's state at the series' last date. A worker can use it too."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from volserve.app.data.columns import PRICES, by_key, label_of
from volserve.app.data.dataset import Dataset
from volserve.app.data.prefiltering import apply_prefilter
from volserve.app.data.schemas import Selection
from volserve.app.series.datasets import as_dataset
from volserve.app.series.quality import doubts_of
from volserve.app.series.records import History, SeriesRecord
from volserve.app.series.selection import select_returns
from volserve.estimation.data.bars import from_close
from volserve.estimation.data.findings import MESSAGES
from volserve.estimation.data.sample import Sample, SizeLimits
from volserve.estimation.filters.grid.likelihood import GridModel
from volserve.estimation.filters.observations import Observations, observe
from volserve.estimation.fitting.identification import doubts_of_measurements, relevant_to
from volserve.estimation.fitting.plausibility import PLAUSIBILITY_CODES, plausibility_warnings
from volserve.estimation.fitting.warm_start import IMMATERIAL
from volserve.estimation.forecast.state import FilteredState, filter_whole
from volserve.estimation.forecast.updating import LEAST_EFFECTIVE_SHARE, advance, observe_on
from volserve.estimation.model.measurements.base import measured
from volserve.estimation.model.measurements.price_range import RANGE_CODES
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.execution import Executor
from volserve.estimation.results import Notice

# The share of the returns that may have a very different tick.
_OTHER_TICKS = 0.05
_JUDGED_AFRESH = {*MESSAGES, *PLAUSIBILITY_CODES, *RANGE_CODES}


@dataclass(frozen=True)
class FollowedFit:
    """The data that a fit saw, and the series as it is now, read as the fit read it."""

    seen: Dataset
    now: Dataset

    @classmethod
    def of(cls, request: Mapping[str, Any], seen: Dataset, record: SeriesRecord, history: History) -> "FollowedFit":
        terms = record.terms
        selection = Selection(**{name: request.get(name) for name in Selection.model_fields if name != "to_date"})
        # The engine does not mind a unit's name, so one that was declared since then only renames the results.
        takes_own = terms.has_first_price or (terms.unit is None and not seen.sample.unit_assumed)
        selected = select_returns(history, terms, selection, request["unit"] if takes_own else None)
        now = as_dataset(selected, request["tick"], SizeLimits(2, selected.size))
        now = replace(now, sample=replace(now.sample, warnings=doubts_of(record.name, terms, history, selected)))
        now = apply_prefilter(now, seen.prefilter) if seen.prefilter else now
        is_declared = terms.periods_per_year and not selection.sampling
        keeps_periods = not is_declared and not _has_another_week(seen, now)
        return cls(seen, replace(now, periods_per_year=seen.periods_per_year) if keeps_periods else now)

    @cached_property
    def changed_columns(self) -> list[str]:
        """Given the same returns: the keys of the columns that are no longer as the fit saw them."""
        seen, now = self.seen.sample, self.now.sample
        before, after = _comparable_columns(seen), _comparable_columns(now)

        def is_same(key: str) -> bool:
            margin = IMMATERIAL * seen.returns.std() if key in PRICES else 0
            return np.allclose(after[key][: seen.returns.size], before[key], rtol=1e-9, atol=margin, equal_nan=True)

        return [key for key in before if key not in after or not is_same(key)]

    @cached_property
    def has_other_returns(self) -> bool:
        seen, now, size = self.seen.sample, self.now.sample, self.seen.sample.returns.size
        if now.returns.size < size or not np.array_equal(now.periods[:size], seen.periods):
            return True
        if (
            self.seen.dates is not None
            and self.now.dates is not None
            and (self.now.dates[:size] != self.seen.dates).any()
        ):
            return True
        # Ticks shift a little as a series grows, but the first release gave coarse years' ticks to fine ones.
        sd = seen.returns.std()
        has_other_ticks = np.mean(np.abs(now.ticks[:size] - seen.ticks) > sd) > _OTHER_TICKS
        return bool(has_other_ticks or np.abs(now.returns[:size] - seen.returns).max() > IMMATERIAL * sd)

    @property
    def is_changed(self) -> bool:
        return self.has_other_returns or bool(self.changed_columns)

    @property
    def new_returns(self) -> int:
        if self.now.dates is None or self.seen.dates is None or not self.is_changed:
            return self.now.sample.returns.size - self.seen.sample.returns.size
        return int(np.sum(self.now.dates > self.seen.dates[-1]))

    def carry_on(self, state: FilteredState) -> tuple[FilteredState, Observations]:
        """The fit's state at the last date, and the returns up to it. Raises `EstimationError`."""
        if self.is_changed:
            # Weights would only compare the draws with data that is known to have been wrong.
            data = observe(self.now.sample, state.model)
            return filter_whole(GridModel(state.model, data), state.points, Executor()), data
        data = observe_on(state.model, self.seen.sample, self.now.sample)
        return advance(state, data), data

    def warnings(self, of_the_fit: list[Notice], state: FilteredState, data: Observations) -> list[Notice]:
        """Those about the estimates stay, and the data and the figure are judged afresh."""
        kept, now = [each for each in of_the_fit if each.code not in _JUDGED_AFRESH], self.now.sample
        doubts = [*relevant_to(state.model, now.warnings), *self._unmeasured(state.model)]
        doubts += doubts_of_measurements(state.model, now)
        return [*kept, *doubts, *plausibility_warnings(state, data, now.seen_returns)]

    def reason_to_refit(self, state: FilteredState) -> str | None:
        if self.is_changed:
            what = "returns" if self.has_other_returns else f"values of {label_of(self.changed_columns[0])}"
            return f"The {what} that the fit saw have changed. They were filtered again, but with the old parameters."
        if state.effective_share < LEAST_EFFECTIVE_SHARE:
            return (
                f"The {self.new_returns} new returns leave the fit's draws {state.effective_share:.0%} of their "
                "worth: the parameters have moved, and these numbers may lag behind."
            )
        return None

    def _unmeasured(self, model: Model) -> Iterator[Notice]:
        """A feed that has stopped would otherwise go unnoticed, since the filter does without it."""
        now = self.now.sample
        later = now.columns.rows((np.arange(now.returns.size) >= now.returns.size - self.new_returns) & ~now.is_missing)
        for measurement in model.measurements:
            counts = {each.name: np.isnan(measured(later.inputs[each.name])).sum() for each in measurement.used_inputs}
            if count := counts[name := max(counts, key=counts.__getitem__)]:
                message = (
                    f"{count} of the {self.new_returns} new returns have no `{name}`, so there the model saw the "
                    "return alone. Append those rows again, with it."
                )
                yield Notice("measurement_missing", message)


def _comparable_columns(sample: Sample) -> dict[str, Floats]:
    """By key. A bar's prices are taken relative to its close, since adjusted prices are often put on a new basis."""
    inputs = sample.measured_columns.inputs
    return {key: inputs.get(from_close(key), values) for key, values in by_key(sample.columns).items()}


def _has_another_week(seen: Dataset, now: Dataset) -> bool:
    """Whether the fit saw filled weekends that are now left out, or the reverse."""
    if seen.dates is None or now.dates is None:
        return False
    rows = np.sum((now.dates >= seen.dates[0]) & (now.dates <= seen.dates[-1]))
    return bool(abs(rows / seen.dates.size - 1) > 0.1)
