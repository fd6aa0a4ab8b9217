"""A portfolio's outcomes: what the positions of each origin made in the next period, had they been left alone."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from volserve.app.context import Stores
from volserve.app.data.dataset import Dataset
from volserve.app.data.schemas import Selection
from volserve.app.joint_fits.members import Members, stored_members
from volserve.app.ledger.drafts import Draft
from volserve.app.ledger.portfolio_entries import Details
from volserve.app.ledger.records import Entry, Outcome
from volserve.app.portfolios.records import Definition
from volserve.app.portfolios.valuation import instrument_of
from volserve.app.settings import Settings
from volserve.estimation.data.returns import UNITS
from volserve.estimation.errors import InputError
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.portfolio.positions import Instruments

# A correction revises the outcomes of so many of the latest origins.
REVISED_ORIGINS = 500
# A series that has missed more periods than this is halted, and is not waited for.
_LONGEST_HOLIDAY = 3


def settle_profits(
    stores: Stores, settings: Settings, draft: Draft, members: Members, selection: Selection
) -> dict[str, Any] | None:
    """The last period waits until each series has its close, or one leg of a hedge would pass for a breach.

    Returns what is known of it so far, if it waits.
    """
    assert members.dates is not None
    dates: list[str] = members.dates.tolist()
    rows, reading = (
        {day: row for row, day in enumerate(dates)},
        selection.model_dump(include={"sampling", "week_ends_on"}),
    )
    entries = draft.entries(sorted(e.origin for e in draft.marks.values() if e.source != "backtest")[-REVISED_ORIGINS:])
    notes = draft.notes({str(key) for each in entries for key in (each.context_id, each.positions_id)})
    entries = [each for each in entries if notes[each.context_id]["reading"] == reading]
    held = {key: Definition.from_json(notes[str(key)]["definition"]) for key in {each.positions_id for each in entries}}
    datasets = _datasets(stores, settings, members, selection, held.values())
    moves = {key: _moves(each, members) for key, each in datasets.items()}
    outcomes, pending = {}, None
    for entry in entries:
        definition, row = held[entry.positions_id], rows.get(entry.origin, len(dates)) + 1
        if row >= len(dates):
            outcomes[entry.origin] = Outcome()
        elif datasets.keys() >= set(ids := definition.series_ids()):
            profit = _profit(entry, definition, datasets, np.array([moves[each][row] for each in ids]))
            if row == len(dates) - 1 and (awaited := _awaited(stores, ids, datasets, dates)):
                pending = {"origin": entry.origin, "date": dates[row], "profit": profit, "var": entry.var}
                pending["awaited"] = awaited
                outcomes[entry.origin] = Outcome()
            else:
                outcomes[entry.origin] = Outcome(dates[row], profit, 1)
    draft.settle(outcomes)
    return pending


def _datasets(
    stores: Stores, settings: Settings, members: Members, selection: Selection, held: Iterable[Definition]
) -> dict[str, Dataset]:
    """With the series that were held once, where they can still be read."""
    datasets, ids = dict[str, Dataset](), {key for each in held for key in each.series_ids()}
    for key in ids - members.datasets.keys():
        with suppress(InputError):
            datasets |= stored_members(stores.series, [key], selection, settings).datasets
    return datasets | {key: each for key, each in members.datasets.items() if key in ids}


def _moves(dataset: Dataset, members: Members) -> Floats:
    """For each of the panel's rows, the sum of the series' returns since the row before."""
    assert dataset.dates is not None
    assert members.dates is not None
    rows = np.searchsorted(members.dates, dataset.dates)
    return np.bincount(rows, dataset.sample.returns, members.dates.size + 1).astype(float)


def _profit(entry: Entry, definition: Definition, datasets: dict[str, Dataset], moves: Floats) -> float:
    columns = {key: column for column, key in enumerate(definition.series_ids())}
    wholes = np.array([UNITS.get(datasets[key].sample.unit, np.inf) for key in columns])
    instruments = Instruments([instrument_of(each, definition, columns) for each in definition.positions], wholes)
    return float(Details.unpacked(entry).amounts @ instruments.period_profits(moves))


def _awaited(stores: Stores, ids: list[str], datasets: dict[str, Dataset], dates: list[str]) -> list[str]:
    """The names of the series that have no close in the last period, and may yet get one."""
    since = dates[max(len(dates) - 2 - _LONGEST_HOLIDAY, 0)]
    lacking = [key for key in ids if since <= datasets[key].describe()["last_date"] <= dates[-2]]
    ended = stores.series.ended_among(lacking)
    return sorted(stores.series.names_of([each for each in lacking if each not in ended]).values())
