"""The backtests' tests, on the figures that were reported."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from volserve.app.context import Context
from volserve.app.ledger import subjects
from volserve.app.ledger.history import check_side
from volserve.app.ledger.parameters import BookCoverageOptions, CoverageOptions
from volserve.app.ledger.records import (
    HEADLINE_LEVEL,
    USUAL_LEVELS,
    Case,
    LedgerSubject,
    Reported,
    SubjectKind,
    unpack_figures,
)
from volserve.app.ledger.results import CoverageTotals, LedgerCoverage, SubjectCoverage
from volserve.estimation.evaluation.backtest.coverage import BASEL_DAYS, coverage
from volserve.estimation.evaluation.backtest.tails import tail_probabilities
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.portfolio.assumptions import named


@dataclass(frozen=True)
class TrackRecord:
    """A subject's forecasts that can be tested together, oldest first."""

    entries: list[Reported]
    # The position's profit, and the VaR and the shortfall that were reported for it.
    profits: Floats
    var: Floats
    es: Floats
    tested: SubjectCoverage


def of_one(context: Context, kind: SubjectKind, reference: str, options: CoverageOptions) -> list[LedgerSubject]:
    check_side(subject := subjects.find(context, kind, reference), options.side)
    return [subject]


def of_book(context: Context, options: BookCoverageOptions) -> list[LedgerSubject]:
    """Those that were deleted stay, so that a bad record cannot be made to vanish."""
    ledger = context.stores.ledger
    held = [] if options.tag or options.side == "short" else ledger.all_subjects("portfolio")
    found = ledger.subjects([each.id for each in subjects.series_once_held(context, None, options.tag)])
    return sorted([*held, *found.values()], key=lambda each: (each.kind, each.name.casefold()))


def tested(context: Context, found: Sequence[LedgerSubject], options: CoverageOptions) -> LedgerCoverage:
    rows = [record.tested for each in found if (record := track_record(context, each, options))]
    lights = Counter(each.recent_traffic_light for each in rows)
    sums = {name: sum(getattr(e, name) for e in rows) for name in ("forecasts", "violations", "expected_violations")}
    totals = CoverageTotals(**sums, green=lights["green"], yellow=lights["yellow"], red=lights["red"])
    fields = {"level": options.level, "side": options.side, "rows": rows, "totals": totals}
    return LedgerCoverage.model_validate(fields | {"warnings": list(_warnings(found, rows))})


def track_record(context: Context, subject: LedgerSubject, options: CoverageOptions) -> TrackRecord | None:
    """None without an outcome. Only the entries in the latest unit and period are tested."""
    ledger = context.stores.ledger
    settled, revised = ledger.settled(options.entry_filter(subject.id))
    if not (settled := [each for each in settled if not options.source or each.source in options.source]):
        return None
    notes = ledger.notes([each.context_id for each in settled])
    scales = {key: {name: each[name] for name in ("unit", "period")} for key, each in notes.items()}
    scale = scales[settled[-1].context_id]
    pairs = [(e, pair) for e in settled if scales[e.context_id] == scale and (pair := _figures(e, options.case))]
    if not pairs:
        return None
    entries, (own, other) = [each for each, _ in pairs], np.array([each for _, each in pairs]).transpose(1, 2, 0)
    profits = np.array([each.realised for each in entries]) * (-1 if options.side == "short" else 1)
    found = coverage(options.level, profits, own[0], own[1], tail_probabilities(options.level, -profits, own, other))
    sources, recent = Counter(each.source for each in entries), (profits < -own[0])[-BASEL_DAYS:]
    fields: dict[str, Any] = {"subject_id": subject.id, "subject_kind": subject.kind, "name": subject.name} | scale
    fields |= {"first_origin": entries[0].origin, "last_origin": entries[-1].origin}
    fields |= {"recent_forecasts": recent.size, "recent_violations": int(recent.sum())}
    fields |= {"late": sources["late"], "from_backtest": sources["backtest"], "left_out": len(settled) - len(entries)}
    fields["revised_outcomes"] = revised
    return TrackRecord(entries, profits, own[0], own[1], SubjectCoverage(**vars(found), **fields))


def _figures(entry: Reported, case: Case) -> tuple[tuple[float, float], ...] | None:
    """The VaR and the shortfall at this level, and at a neighbouring one if there is any."""
    neighbour = case[0], USUAL_LEVELS[1] if case[1] != USUAL_LEVELS[1] else HEADLINE_LEVEL, 1
    found = {each.level: each[3:5] for each in unpack_figures(entry.figures, (case, neighbour))}
    return (found[case[1]], found.get(neighbour[1], found[case[1]])) if case[1] in found else None


def _warnings(found: Sequence[LedgerSubject], rows: Sequence[SubjectCoverage]) -> Iterator[dict[str, str]]:
    has_row = {each.subject_id for each in rows}
    doubts = {
        "no_outcomes": (
            [each for each in found if each.id not in has_row],
            "There is no outcome to test at this level and side for {}.",
        ),
        "from_backtest": (
            [each for each in rows if each.from_backtest],
            "The tests of {} include figures from a backtest, which were never published.",
        ),
        "short_record": (
            [each for each in rows if each.forecasts < BASEL_DAYS],
            f"There are fewer than {BASEL_DAYS} outcomes for {{}}. Green then says little, and the p-values are rough.",
        ),
        "outcomes_revised": (
            [each for each in rows if each.revised_outcomes],
            "Corrections have changed outcomes of {}. The ledger's earlier revisions show them as they were.",
        ),
        "entries_left_out": (
            [each for each in rows if each.left_out],
            "Some entries of {} lack this level or side, or are in another unit or period. They were not tested.",
        ),
    }
    for code, (concerned, text) in doubts.items():
        if concerned:
            yield {"code": code, "message": text.format(named(repr(each.name) for each in concerned))}  # type: ignore[attr-defined]
