"""Adds rows to a history."""

from dataclasses import dataclass

import numpy as np

from app.data.dates import Timeline, has_offset
from app.http.problems import ProblemError
from app.series.records import History
from estimation.arrays import Integers
from estimation.errors import InputError

# A workbook and its CSV can differ in the last binary digits.
_SAME_WITHIN = 1e-12


@dataclass(frozen=True)
class Merge:
    history: History
    added: int
    unchanged: int
    corrected: int
    # Which of the history's rows are new or replaced.
    is_fresh: np.ndarray


def merge(stored: History, new: History, removed: Integers, *, is_correction: bool) -> Merge:
    """`removed` are instants, which only a correction may name."""
    old, given = stored.timeline, new.timeline
    if old is None or given is None:
        lacking = "This series has" if old is None else "The new rows have"
        raise InputError(f"{lacking} no dates, so a row sent twice could not be told from a new one. Use dates.")
    if old.is_intraday and given.labels.size and has_offset(old.labels[0]) != has_offset(given.labels[0]):
        raise InputError(
            f"The series has times like {old.labels[-1]}, and the new rows like {given.labels[0]}. Without a UTC "
            "offset on both or on neither, their order is unknown. Write them alike."
        )
    places = np.minimum(np.searchsorted(old.instants, given.instants), old.instants.size - 1)
    is_known = old.instants[places] == given.instants
    differs = is_known & ~np.isclose(stored.values[places], new.values, rtol=_SAME_WITHIN, atol=0)
    if differs.any() and not is_correction:
        first = int(differs.argmax())
        detail = (
            f"{given.labels[first]} is stored as {stored.values[places[first]]:.12g}, but the new value is "
            f"{new.values[first]:.12g} ({differs.sum()} of the dates differ). Nothing was changed. To replace the "
            "stored values, add `correction=true`."
        )
        raise ProblemError(409, "value_conflict", detail)
    is_removed, taken = np.isin(old.instants, removed), differs | ~is_known
    kept = ~is_removed & ~np.isin(old.instants, given.instants[differs])
    if not (kept.any() or taken.any()):
        raise InputError("This would remove every value. Delete the series instead.")
    order = np.argsort(np.concatenate([old.instants[kept], given.instants[taken]]))

    def joined(ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
        return np.concatenate([ours[kept], theirs[taken]])[order]

    labels, days, instants = (
        joined(getattr(old, name), getattr(given, name)) for name in ("labels", "days", "instants")
    )
    history = History(joined(stored.values, new.values), Timeline(labels, days, instants, old.is_intraday))
    corrected = int(differs.sum() + is_removed.sum())
    return Merge(history, int((~is_known).sum()), int((is_known & ~differs).sum()), corrected, order >= kept.sum())
