"""The adjustments that follow from new rows: what their file says, a re-based window, and those that lapse."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from volserve.app.data.adjustments import Adjustment, placed
from volserve.app.files.events import FileEvent
from volserve.app.files.extraction import Extract
from volserve.app.series.records import History, Terms
from volserve.estimation.data.outliers import local_scale
from volserve.estimation.numerics.arrays import Flags, Floats
from volserve.estimation.results import Notice

# In local standard deviations. Below the first, prices cannot show whether they reflect an event.
_EVIDENT, _ORDINARY = 3.0, 4.0
# As a log return, for a series too short to have a scale of its own.
_USUAL_SCALE = 0.02
# Closes that are rounded differ by this much between two downloads.
_LEAST_REBASE = 2e-4


def with_file_events(terms: Terms, history: History, found: Extract, is_fresh: Flags) -> Terms:
    """A split or a payout counts only where the prices evidently lack it, since most files' closes are adjusted."""
    if not terms.has_first_price or history.timeline is None or found.timeline is None or not found.values.size:
        return terms
    rows, by_row = np.searchsorted(history.timeline.instants, found.timeline.instants), defaultdict(list)
    for event in found.events:
        by_row[int(rows[event.row])].append(event)
    if terms.contract and found.first_contract not in (None, terms.contract) and rows[-1] == history.values.size - 1:
        by_row[int(rows[0])].append(FileEvent(0, "roll", None, "contract"))
    settled = {row for row, _ in placed(terms.adjustments, history.timeline)}
    open_rows = [row for row in by_row if row and is_fresh[row] and row not in settled]
    scales = _scales(history.values) if open_rows and terms.kind == "prices" else None
    added = [each for row in open_rows for each in _of_events(by_row[row], history, row, scales)]
    is_latest = found.contract and rows[-1] == history.values.size - 1
    return replace(terms, contract=found.contract if is_latest else terms.contract).with_adjustments(added)


def _of_events(events: list[FileEvent], history: History, row: int, scales: Floats | None) -> list[Adjustment]:
    def adjustment(kind: str, column: str, **size: float | None) -> Adjustment:
        assert history.timeline is not None
        return Adjustment.at(history.timeline, row, kind=kind, source="file", column=column, **size)

    if rolls := [event for event in events if event.kind == "roll"]:
        return [adjustment("skip", rolls[0].column)]
    if scales is None:
        return []
    splits = [adjustment("split", each.column, ratio=each.size) for each in events if each.kind == "split"][:1]
    paid = [each for each in events if each.kind == "distribution"]
    payouts = [adjustment("distribution", each.column, amount=each.size) for each in paid]
    if len(paid) > 1:
        # One vendor's dividends include the capital gains, and another's adjusted closes reflect the dividends alone.
        columns = " and ".join(each.column for each in paid)
        payouts.append(adjustment("distribution", columns, amount=sum(each.size or 0 for each in paid)))
    price, scale = history.values[row], scales[row - 1]
    move = math.log(price / history.values[row - 1])
    choices = [[], splits, *([each] for each in payouts), *([*splits, each] for each in payouts)]
    offsets = [sum(each.log_offset(price) for each in choice) for choice in choices]
    offset, best = min(zip(offsets, choices, strict=True), key=lambda pair: abs(move + pair[0]))
    is_evident = abs(offset) > _EVIDENT * scale and abs(move + offset) < max(abs(offset) / 2, _ORDINARY * scale)
    return best if is_evident and abs(move) > _EVIDENT * scale else []


def after_correction(terms: Terms, old: History, new: History, sent: History) -> tuple[Terms, list[Notice]]:
    """Keeps the return into a re-based window as it was, and lifts the adjustments that the new values make stale."""
    seam = _seam(old, new, sent) if terms.kind == "prices" else None
    lapsed = [each for each in _lapsed(terms, old, new) if seam is None or each.instant != seam.instant]
    terms = replace(terms, adjustments=tuple(each for each in terms.adjustments if each not in lapsed))
    if seam is not None:
        earlier = [each.ratio or 1 for each in terms.adjustments if each.key == seam.key]
        terms = terms.with_adjustments([replace(seam, ratio=math.prod(earlier, start=seam.ratio or 1))])
    listed = ", ".join(f"{each.kind} of {each.date}" for each in lapsed[-3:])
    message = (
        f"The new values change returns that had been adjusted, so {len(lapsed)} adjustments were lifted: {listed}."
    )
    return terms, [Notice("adjustment_lifted", message)] if lapsed else []


def _seam(old: History, new: History, sent: History) -> Adjustment | None:
    """Where the latest closes come again on another basis, as adjusted closes do after each split and dividend."""
    assert old.timeline is not None
    assert new.timeline is not None
    assert sent.timeline is not None
    _, stored, given = np.intersect1d(old.timeline.instants, sent.timeline.instants, return_indices=True)
    if stored.size < 2 or stored[0] == 0 or given[0] > 0 or stored[-1] < old.values.size - 1:
        return None
    first, second = np.log(old.values[stored[:2]] / sent.values[given[:2]]).tolist()
    if abs(first) < _LEAST_REBASE or abs(first - second) > max(0.2 * abs(first), _LEAST_REBASE):
        return None
    before = math.log(old.values[stored[0]] / old.values[stored[0] - 1])
    # Wrong closes that are put right differ by one ratio too, but there the jump is in the old values.
    if abs(before) > _ORDINARY * _scales(old.values)[stored[0] - 1] and abs(before - first) < abs(before) / 2:
        return None
    row = int(np.searchsorted(new.timeline.instants, sent.timeline.instants[0]))
    return Adjustment.at(new.timeline, row, kind="rebase", source="correction", ratio=math.exp(first))


def _lapsed(terms: Terms, old: History, new: History) -> Iterator[Adjustment]:
    rows_now = {each: row for row, each in placed(terms.adjustments, new.timeline)}
    for row, each in placed(terms.adjustments, old.timeline):
        if each not in rows_now:
            yield each
            continue
        before, after = _move(terms, old.values, row), _move(terms, new.values, rows_now[each])
        if offset := each.log_offset(old.values[row]):
            is_stale = (after - before) / offset > 0.5
        else:
            is_stale = each.source == "declared" and abs(after - before) > abs(before) / 2
        if is_stale:
            yield each


def _move(terms: Terms, values: Floats, row: int) -> float:
    """A log return as a fraction, where there is one."""
    if terms.kind == "returns":
        return float(values[row]) / (100 if terms.unit == "percent" else 1)
    before, after = values[max(row - 1, 0)], values[row]
    return math.log(after / before) if terms.kind == "prices" else float(after - before)


def _scales(prices: Floats) -> Floats:
    return np.nan_to_num(local_scale(np.diff(np.log(prices))), nan=_USUAL_SCALE)
