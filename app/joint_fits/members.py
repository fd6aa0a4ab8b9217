"""The series of a joint job: read from a request or from the store, and kept with the job."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from volserve.app.data.dataset import Dataset
from volserve.app.data.dates import read_dates
from volserve.app.data.frequency import period_of
from volserve.app.data.provenance import provenance_of_values
from volserve.app.data.schemas import DataRequest, Selection
from volserve.app.data.service import prepare_dataset
from volserve.app.joint_fits.schemas import JointFitRequest
from volserve.app.outlook.warnings import with_a_figure
from volserve.app.series.datasets import as_dataset
from volserve.app.series.naming import known_ids
from volserve.app.series.quality import doubts_of
from volserve.app.series.records import History, SeriesRecord
from volserve.app.series.selection import Selected, select_returns
from volserve.app.series.store import SeriesStore
from volserve.app.settings import Settings
from volserve.app.store.bundles import Bundle
from volserve.estimation.data.reading import Screening
from volserve.estimation.data.sample import SizeLimits
from volserve.estimation.data.ticks import low_quantile_tick
from volserve.estimation.errors import InputError
from volserve.estimation.portfolio.assumptions import named
from volserve.estimation.portfolio.panel import MOST_SERIES, Panel, align
from volserve.estimation.results import Notice

# The periods times the series of one job, which bounds its memory.
MOST_CELLS = 5_000_000
_LOADED_AT_ONCE, _RARE_ZEROS = 50, 0.02
_ENDED = Notice("ended", "The series has ended. It stands at its last close, with the risk that it had then.")


@dataclass(frozen=True)
class Members:
    """By key, which is a stored series' id or a posted column's name."""

    datasets: dict[str, Dataset]
    labels: dict[str, str]

    @cached_property
    def panel(self) -> Panel:
        sizes = [each.sample.returns.size for each in self.datasets.values()]
        if max(sizes) * len(sizes) > MOST_CELLS:
            raise InputError(
                f"{len(sizes)} series of up to {max(sizes):,} returns are over the limit of {MOST_CELLS:,} in all. "
                "Send the latest part, with `from_date` for stored series."
            )
        samples = {key: each.sample for key, each in self.datasets.items()}
        return align(samples, self.labels, min(each.periods_per_year for each in self.datasets.values()))

    @cached_property
    def dates(self) -> NDArray[np.str_] | None:
        """Of the panel's rows."""
        return None if self.panel.days is None else self.panel.days.astype("datetime64[D]").astype("U10")

    def describe(self) -> dict[str, Any]:
        """What every result says of its data."""
        first, last = (None, None) if self.dates is None else self.dates[[0, -1]].tolist()
        period = period_of(self.panel.periods_per_year, self.dates)
        return {"observations": self.panel.size, "first_date": first, "last_date": last, "period": period}

    def with_periods(self, periods_per_year: float | None) -> "Members":
        """None keeps the series' own."""
        changed: dict[str, Any] = {"periods_per_year": periods_per_year} if periods_per_year else {}
        return Members({key: replace(each, **changed) for key, each in self.datasets.items()}, self.labels)

    def provenance(self) -> dict[str, Any]:
        return provenance_of_values(self.panel.returns).model_dump()

    def doubts(self) -> list[Notice]:
        """One warning of each code, which names every series that has it and quotes the first."""
        found: dict[str, dict[str, str]] = {}
        for key, dataset in self.datasets.items():
            for notice in with_a_figure(dataset.sample.warnings):
                found.setdefault(notice.code, {})[repr(self.labels[key])] = notice.message
        notices = []
        for code, messages in found.items():
            (first, message), *others = messages.items()
            likewise = f" Likewise {named(label for label, _ in others)}." if others else ""
            notices.append(Notice(code, f"{first}: {message}{likewise}"))
        return notices

    def to_bundle(self) -> Bundle:
        parts = [each.to_bundle() for each in self.datasets.values()]
        arrays = {f"{k}.{name}": values for k, part in enumerate(parts) for name, values in part.arrays.items()}
        with_gaps = {f"{k}.{name}" for k, part in enumerate(parts) for name in part.with_gaps}
        attributes = {"labels": self.labels, "datasets": [dict(each.attributes) for each in parts]}
        return Bundle(arrays, attributes, with_gaps)

    @classmethod
    def from_bundle(cls, bundle: Bundle) -> "Members":
        labels, described = bundle.attributes["labels"], bundle.attributes["datasets"]
        arrays: list[dict[str, NDArray[Any]]] = [{} for _ in described]
        for key, values in bundle.arrays.items():
            number, _, name = key.partition(".")
            arrays[int(number)][name] = values
        return cls(dict(zip(labels, map(Dataset.from_bundle, map(Bundle, arrays, described)), strict=True)), labels)


def load_members(
    store: SeriesStore, body: JointFitRequest, settings: Settings, known_first: int | None = None
) -> Members:
    """`known_first` is a backtest's `start`."""
    if body.columns is None:
        tagged = store.tagged(body.tags or [])
        ended = store.ended_among(tagged)
        ids = list(dict.fromkeys(known_ids(store, body.series_ids or []) + [e for e in tagged if e not in ended]))
        _check_count(len(ids))
        members = stored_members(store, ids, body, settings, known_first)
    else:
        members = posted_members(body, body.columns, settings, known_first)
    return members.with_periods(body.periods_per_year)


def stored_members(
    store: SeriesStore, ids: Sequence[str], selection: Selection, settings: Settings, known_first: int | None = None
) -> Members:
    datasets, labels = {}, {}
    for first in range(0, len(ids), _LOADED_AT_ONCE):
        found = store.with_provisional_summaries().with_histories(ids[first : first + _LOADED_AT_ONCE])
        for key in ids[first : first + _LOADED_AT_ONCE]:
            if key not in found:
                raise InputError(f"The series {key} has just been deleted. Ask again.")
            labels[key] = found[key][0].name
            with _about(labels[key]):
                datasets[key] = _stored_dataset(*found[key], selection, settings, known_first)
    return Members(datasets, labels)


def _stored_dataset(
    record: SeriesRecord, history: History, selection: Selection, settings: Settings, known_first: int | None
) -> Dataset:
    together = Screening(known_first=known_first).judged_together
    selected = select_returns(history, record.terms, selection, None, together)
    if selected.unit_assumed:
        raise InputError('Losses in money need the unit of its returns. Declare it by PATCH, as {"unit": "percent"}.')
    selected = replace(selected, columns=replace(selected.columns, regressors={}))
    dataset = as_dataset(selected, _rough_tick(selected), SizeLimits(settings.min_returns, settings.max_returns))
    # The stored doubts are those of the series as it is usually read.
    if selection.to_date or selection.closed_days or "doubts" not in record.summary:
        doubts = doubts_of(record.name, record.terms, history, selected)
    else:
        doubts = tuple(Notice(**each) for each in record.summary["doubts"])
    warnings = (*([_ENDED] if record.ended else []), *doubts, *dataset.sample.warnings)
    return replace(dataset, sample=replace(dataset.sample, warnings=warnings))


def _rough_tick(selected: Selected) -> float | None:
    """Where zeros are rare their size hardly matters, and finding each one's would take a third of a day's update."""
    returns = selected.returns.values[selected.returns.spans > 0]
    return low_quantile_tick(returns[returns != 0]) if 0 < np.sum(returns == 0) < _RARE_ZEROS * returns.size else None


def posted_members(
    body: JointFitRequest, columns: dict[str, list[float | None]], settings: Settings, known_first: int | None
) -> Members:
    _check_count(len(columns))
    field, datasets = "prices" if body.returns is None else "returns", {}
    timeline, (first, longest) = body.dates and read_dates(body.dates), max(columns.items(), key=lambda e: len(e[1]))
    shared: dict[str, Any] = {name: getattr(body, name) for name in ("dates", "unit", "return_type", "closed_days")}
    for name, values in columns.items():
        with _about(name):
            if len(values) != len(longest):
                raise InputError(f"It has {len(values):,} values, and {first!r} has {len(longest):,}. Fill in nulls.")
            request = DataRequest.model_construct(**shared).model_copy(update={field: values})
            datasets[name] = prepare_dataset(request, settings, known_first, timeline or None)
    return Members(datasets, {name: name for name in columns})


def _check_count(count: int) -> None:
    if not 2 <= count <= MOST_SERIES:
        remedy = "Check the names and tags; /v1/fits takes a single one" if count < 2 else "Send fewer"
        raise InputError(f"A joint model takes 2 to {MOST_SERIES} series, and the request has {count:,}. {remedy}.")


@contextmanager
def _about(label: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{label!r}: {error}") from None
