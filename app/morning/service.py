"""Gathers what needs attention. Whatever the workers have not reached yet is brought up to date first."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from typing import Any

from volserve.app.context import Context
from volserve.app.ledger import subjects
from volserve.app.ledger.catching_up import catch_up_series
from volserve.app.ledger.parameters import Wanted, after
from volserve.app.ledger.records import LedgerSubject
from volserve.app.ledger.results import PortfolioSummary
from volserve.app.ledger.summaries import summary_of
from volserve.app.limits.uses import unknown_use
from volserve.app.morning import of_dates, of_figures, of_runs
from volserve.app.morning.of_figures import Finding
from volserve.app.morning.results import BookStatus, Concern, Morning
from volserve.app.runs.flags import is_stale
from volserve.app.series.overview import Book, Row
from volserve.app.series.records import Heading
from volserve.app.teams.quotas import storage_fault

_PAGE, _STORAGE_WARNED_AT = 1000, 0.9
_SEVERITIES, _KINDS = ("critical", "warning", "notice"), ("portfolio", "schedule", "book", "webhook", "series")
# Within a severity and a kind of subject. Any other code follows these.
_CODES = ("limit_exceeded", "breach", "breach_pending", "no_figures", "limit_unknown", "limit_warning", "fit_failed")


@dataclass(frozen=True)
class _Day:
    now: datetime
    # The business date, if one was given.
    given: str | None

    @property
    def today(self) -> date:
        return date.fromisoformat(self.given) if self.given else self.now.date()

    @property
    def expected(self) -> date:
        return self.today if self.given else of_dates.weekday_before(self.today)

    def has_passed(self, last_date: str | None) -> bool:
        """Whether something with this last date has gone on beyond the business date."""
        return bool(self.given and last_date and last_date[:10] > self.given)


def morning(context: Context, business_date: str | None, tags: list[str]) -> Morning:
    """A book that has gone on beyond the business date is shown as the ledger has it for that day."""
    day = _Day(datetime.now(UTC), business_date)
    rows, is_past = _series(context, day, tags)
    held = [] if tags else [_portfolio(context, day, each.id) for each in context.stores.portfolios.page()]
    held = [(subject, summary, is_latest) for subject, summary, is_latest in held if is_latest or summary.origin]
    lagging = list(of_dates.lagging(rows, day.expected, day.today))
    items = [*_breaches(context, day, rows, [each for each, _, _ in held])]
    for row in rows:
        items += _concerns("series", row["series_id"], row["name"], of_figures.of_series(row, row["is_frozen"]))
    for row, finding in lagging:
        items += _concerns("series", row["series_id"], row["name"], [finding])
    for tag, finding in of_dates.of_book(rows, day.expected):
        items += _concerns("book", None, tag or "the book", [finding])
    for subject, summary, is_latest in held:
        findings = [*of_figures.of_portfolio(summary, subject, is_latest=is_latest), *_staleness(summary, day)]
        items += _concerns("portfolio", subject.id, subject.name, findings)
    among = {row["series_id"] for row in rows} if tags else None
    items += of_runs.of_schedules(context, day.now, business_date if is_past else None, among)
    items += [] if is_past else of_runs.of_webhooks(context)
    if fault := not is_past and storage_fault(context, _STORAGE_WARNED_AT):
        items += _concerns("book", None, "the store", [("warning", "storage_low", fault)])
    if not rows and not held:
        empty = (
            f"There is no series{' with these tags' if tags else ''}{' that had figures by then' if is_past else ''}."
        )
        items += _concerns("book", None, "the book", [("warning", "no_series", empty)])
    items.sort(key=_rank)
    gravest = items[0].severity if items else "notice"
    return Morning(
        business_date=day.expected.isoformat(),
        status="ok" if gravest == "notice" else gravest,
        book=_counts(rows, {row["series_id"] for row, _ in lagging}),
        portfolios=[summary for _, summary, _ in held],
        items=items,
    )


def _series(context: Context, day: _Day, tags: list[str]) -> tuple[list[Row], bool]:
    """The rows of those that had not ended, and whether most of them have passed the business date."""
    book, rows, passed, cursor = Book(context, None, tags, Wanted.of(None, None, None)), [], [], None
    while records := context.series.page(limit=_PAGE, before_id=cursor, tags=tags):
        catch_up_series(context, [each.id for each in records])
        passed += [Heading(e.id, e.name, e.tags, e.ended) for e in records if day.has_passed(e.summary["last_date"])]
        current = [each for each in records if not (each.ended or day.has_passed(each.summary["last_date"]))]
        for record, row in zip(current, book.rows(current), strict=True):
            unmeasured = [unknown_use(each, "The series has no current fit.") for each in record.limits]
            rows.append({"limits": unmeasured} | row)
        cursor = records[-1].id
    is_past = len(passed) > len(rows)
    past = book.past_rows(passed, day.given) if day.given else []
    return rows + past, is_past


def _portfolio(context: Context, day: _Day, portfolio_id: str) -> tuple[LedgerSubject, PortfolioSummary, bool]:
    subject = subjects.find(context, "portfolio", portfolio_id)
    is_latest = not day.has_passed(subject.status.get("origin"))
    return subject, summary_of(context, subject, None if is_latest else day.given), is_latest


def _staleness(summary: PortfolioSummary, day: _Day) -> Iterator[Finding]:
    periods_per_year = {"week": 52, "month": 12}.get(summary.period or "", 252)
    if is_stale(summary.origin, periods_per_year, day.today, None):
        yield "warning", "stale", f"Its figures look on from {summary.origin}, as its series have no later close."


def _breaches(context: Context, day: _Day, rows: list[Row], held: list[LedgerSubject]) -> Iterator[Concern]:
    """Those after the weekday before the business date; without a date, also those recorded in the last day."""
    known = {row["series_id"]: ("series", row["name"]) for row in rows} | {e.id: ("portfolio", e.name) for e in held}
    # Monday's morning tells of the weekend too.
    first, ledger = of_dates.weekday_before(day.expected) + timedelta(days=1), context.stores.ledger
    found = ledger.breaches(first.isoformat(), after(day.given), None if day.given else day.now - timedelta(days=1))
    found = [each for each in found if each.subject_id in known and each.source != "backtest"]
    notes = ledger.notes([each.context_id for each in found])
    for entry in found:
        kind, name = known[entry.subject_id]
        yield from _concerns(
            kind, entry.subject_id, name, [of_figures.of_breach(entry, notes[entry.context_id]["unit"], kind)]
        )


def _concerns(kind: str, subject_id: str | None, name: str, findings: Iterable[Finding]) -> list[Concern]:
    subject = {"subject_kind": kind, "subject_id": subject_id, "name": name}
    return [
        Concern.model_validate(subject | dict(zip(("severity", "code", "message"), e, strict=True))) for e in findings
    ]


def _rank(item: Concern) -> tuple[Any, ...]:
    place = _CODES.index(item.code) if item.code in _CODES else len(_CODES)
    return _SEVERITIES.index(item.severity), _KINDS.index(item.subject_kind), place, item.code, item.name.casefold()


def _counts(rows: list[Row], behind: set[str]) -> BookStatus:
    lacking = {row["series_id"] for row in rows if row["var"] is None}
    up_to_date = len(rows) - len(lacking | behind)
    return BookStatus(series=len(rows), up_to_date=up_to_date, behind=len(behind), without_figures=len(lacking))
