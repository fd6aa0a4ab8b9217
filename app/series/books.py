"""A file with many instruments: each becomes a series, or joins the one of its name. One that is faulty fails alone."""

from collections import Counter
from contextlib import suppress

from app.context import Context
from app.data.columns import MEASUREMENTS
from app.files.choosing import Instrument, choose_instruments
from app.files.extraction import Habits, extract
from app.files.sheets import FileLimits
from app.files.side_columns import choose_side_columns, shared_positions
from app.files.table import Table
from app.http.problems import ProblemError
from app.series.results import Book, BookEntry
from app.series.schemas import BookOptions, checked_name
from app.series.service import writer
from app.series.store import NameTakenError
from app.series.uploads import Upload, open_upload
from app.series.writing import Writer, Written, habits_of
from estimation.errors import InputError

MOST_INSTRUMENTS = 10_000
# A book's columns begin and end on different days, so gaps are the rule.
_UNREMARKABLE = ("missing_dropped", "dates_reordered")


def store_book(context: Context, upload: Upload, query: BookOptions) -> Book:
    opened, options = open_upload(upload, query, FileLimits.of(context.settings))
    table, series = opened.table, writer(context)
    if not table.is_dated:
        raise InputError(
            "A book needs a column of dates, and this file shows none. Add one, or name its `date_column`."
        )
    instruments = choose_instruments(table, options.column, options.kind, shared_positions(table))
    if len(instruments) > MOST_INSTRUMENTS:
        raise InputError(f"The file has {len(instruments):,} instruments. Send at most {MOST_INSTRUMENTS:,} at once.")
    _check_side_columns(table, instruments)
    # Faulty dates are the file's fault, not each column's. A series that exists may settle their order.
    known = next(filter(None, (series.store.named(each.name) for each in instruments[:20])), None)
    habits = Habits(None, None, known.terms.is_intraday, None, known.terms.date_format) if known else Habits()
    _, date_format = table.timeline(habits.date_format, habits.is_intraday)
    counts = Counter(each.name.casefold() for each in instruments)
    items = [_entry(series, table, each, options, habits, counts[each.name.casefold()]) for each in instruments]
    fields = {"items": items, "failed": sum(item.error is not None for item in items), "warnings": table.warnings}
    return Book.model_validate(fields | {"reading": table.reading(date_format)}, from_attributes=True)


def _check_side_columns(table: Table, instruments: list[Instrument]) -> None:
    """Instruments that stand side by side may share a regressor, but each has its own volume and variance."""
    chosen = [choose_side_columns(table, each.column.heading.instrument) for each in instruments if each.rows is None]
    for key in MEASUREMENTS:
        if len({each[key].position for each in chosen if key in each}) not in (0, len(chosen)):
            raise InputError(
                f"`{key}_column` names one column, but the file has {len(chosen)} instruments. Give each its own under "
                "a second header row, or list them one below the other beside a column of tickers."
            )


def _entry(
    series: Writer, table: Table, instrument: Instrument, options: BookOptions, habits: Habits, namesakes: int
) -> BookEntry:
    outcome, written, error = "failed", None, None
    try:
        if namesakes > 1:
            raise InputError(f"{namesakes} columns have this name. Give each its own.")
        outcome, written = _write(series, table, instrument, options, habits)
    except InputError as refusal:
        error = {"code": "invalid_request", "detail": str(refusal)}
    except ProblemError as refusal:
        error = {"code": refusal.code, "detail": refusal.detail}
    record = written.record if written else series.store.named(instrument.name) if instrument.name else None
    fields = {
        "name": record.name if record else instrument.name,
        "column": instrument.column.name,
        "outcome": outcome,
        "series_id": record and record.id,
        "observations": record and record.summary["observations"],
        "last_date": record and record.summary["last_date"],
        "warnings": [each for each in written.warnings if each.code not in _UNREMARKABLE] if written else [],
        "error": error,
    }
    counts = {name: getattr(written, name, 0) for name in ("added", "unchanged", "corrected", "completed")}
    return BookEntry.model_validate(fields | counts, from_attributes=True)


def _write(
    series: Writer, table: Table, instrument: Instrument, options: BookOptions, habits: Habits
) -> tuple[str, Written | None]:
    try:
        name = checked_name(instrument.name)
    except ValueError as error:
        raise InputError(str(error)) from None
    sides = choose_side_columns(table, instrument.column.heading.instrument)
    while (record := series.store.named(name)) is None:
        found = extract(table, instrument.column, habits, instrument.rows, sides)
        if not found.values.size:
            return "empty", None
        # Another request may make it first.
        with suppress(NameTakenError):
            return "created", series.create(found, name, options)
    if options.periods_per_year not in (None, record.summary["periods_per_year"]):
        raise InputError(
            f"The series has {record.summary['periods_per_year']:g} `periods_per_year`. Change it by PATCH."
        )
    found = extract(table, instrument.column, habits_of(record, options), instrument.rows, sides)
    if not found.values.size:
        return "empty", None
    written = series.append(record.id, found, is_correction=options.correction, tags=options.tag)
    has_grown = written.added or written.completed
    return "corrected" if written.corrected else "appended" if has_grown else "unchanged", written
