"""Adds rows to a history."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from volserve.app.data.columns import PRICES, label_of
from volserve.app.data.dates import Timeline, has_offset
from volserve.app.http.problems import ProblemError
from volserve.app.series.records import History
from volserve.estimation.errors import InputError
from volserve.estimation.numerics.arrays import Floats, Integers
from volserve.estimation.results import Notice

# A workbook and its CSV can differ in the last binary digits, and two downloads of adjusted closes in the seventh.
_SAME_WITHIN, _NO_CONFLICT_WITHIN = 1e-12, 3e-6


@dataclass(frozen=True)
class Merge:
    history: History
    added: int
    unchanged: int
    corrected: int
    completed: int
    # Which of the history's rows are new or replaced.
    is_fresh: np.ndarray
    warnings: list[Notice]


def merge(
    stored: History, new: History, removed: Integers | None, *, is_correction: bool, unasked: Collection[str] = ()
) -> Merge:
    """`removed` are instants, which only a correction may name. Without them, a gap in `new` says nothing.

    A column that came `unasked` cannot make the rows be refused: where it differs, the stored value stays.
    """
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
    tolerance = _SAME_WITHIN if is_correction else _NO_CONFLICT_WITHIN
    differs = is_known & _differ(stored.values[places], new.values, tolerance)
    if not is_correction:
        _refuse_conflict(given, differs, stored.values[places], new.values, "")
    old_sides, new_sides, gains, disputed = {}, {}, np.zeros_like(differs), np.zeros_like(differs)
    for key in stored.sides | new.sides:
        old_sides[key] = stored.sides.get(key, np.full(stored.values.size, np.nan))
        before = np.where(is_known, old_sides[key][places], np.nan)
        sent = new.sides.get(key, before)
        new_sides[key] = after = np.where(np.isnan(sent), before, sent) if removed is None else sent
        is_replaced = ~np.isnan(before) & _differ(before, after, tolerance if key in PRICES else _SAME_WITHIN)
        if not is_correction and key in unasked:
            new_sides[key], disputed = np.where(is_replaced, before, after), disputed | is_replaced
            is_replaced = np.zeros_like(is_replaced)
        if not is_correction:
            _refuse_conflict(given, is_replaced, before, after, f"The value of {label_of(key)} on ")
        differs, gains = differs | is_replaced, gains | (is_known & np.isnan(before) & ~np.isnan(after))
    is_removed = np.zeros(old.instants.size, bool) if removed is None else np.isin(old.instants, removed)
    kept, taken = ~is_removed, differs | gains | ~is_known
    kept[places[taken & is_known]] = False
    if not (kept.any() or taken.any()):
        raise InputError("This would remove every value. Delete the series instead.")
    order = np.argsort(np.concatenate([old.instants[kept], given.instants[taken]]), kind="stable")

    def joined(ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
        return np.concatenate([ours[kept], theirs[taken]])[order]

    labels, days, instants = (
        joined(getattr(old, name), getattr(given, name)) for name in ("labels", "days", "instants")
    )
    sides = {key: joined(old_sides[key], new_sides[key]) for key in old_sides}
    history = History(joined(stored.values, new.values), Timeline(labels, days, instants, old.is_intraday), sides)
    return Merge(
        history,
        added=int((~is_known).sum()),
        unchanged=int((~taken).sum()),
        corrected=int(differs.sum() + is_removed.sum()),
        completed=int((gains & ~differs).sum()),
        is_fresh=joined(np.zeros_like(kept), differs | ~is_known),
        warnings=_dispute_warnings(given, disputed),
    )


def _dispute_warnings(given: Timeline, disputed: np.ndarray) -> list[Notice]:
    if not disputed.any():
        return []
    message = (
        f"The open, high or low differs from the stored one on {disputed.sum():,} of the dates, first on "
        f"{given.labels[disputed.argmax()]}. The stored ones were kept. To replace them, add `correction=true`."
    )
    return [Notice("bars_differ", message)]


def _differ(stored: Floats, new: Floats, tolerance: float = _SAME_WITHIN) -> np.ndarray:
    return ~np.isclose(stored, new, rtol=tolerance, atol=0)


def _refuse_conflict(given: Timeline, differs: np.ndarray, stored: Floats, new: Floats, subject: str) -> None:
    if differs.any():
        first = int(differs.argmax())
        detail = (
            f"{subject}{given.labels[first]} is stored as {stored[first]:.12g}, but the new value is "
            f"{new[first]:.12g} ({differs.sum()} of the dates differ). Nothing was changed. To replace the "
            "stored values, add `correction=true`."
        )
        raise ProblemError(409, "value_conflict", detail)
