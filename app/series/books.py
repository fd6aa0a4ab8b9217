"""A file with many instruments: each becomes a series, or joins the one of its name. One that is faulty fails alone."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial

from volserve.app.context import Context
from volserve.app.data.columns import INPUTS
from volserve.app.data.schemas import Unit
from volserve.app.files.choosing import Instrument, choose_instruments, wanted_of_each
from volserve.app.files.extraction import Extract, Habits, extract
from volserve.app.files.sheets import FileLimits
from volserve.app.files.side_columns import choose_side_columns, shared_positions
from volserve.app.files.table import Table
from volserve.app.http.names import checked_name
from volserve.app.http.problems import ProblemError
from volserve.app.jobs.service import wake_workers
from volserve.app.ledger.catching_up import record_before_closes
from volserve.app.series.appending import with_convention
from volserve.app.series.book_changes import describe_changes
from volserve.app.series.book_units import shared_unit
from volserve.app.series.records import History, SeriesRecord
from volserve.app.series.results import Book, BookEntry
from volserve.app.series.schemas import BookOptions
from volserve.app.series.service import writer
from volserve.app.series.store import NameTakenError, Rewrite
from volserve.app.series.uploads import Upload, open_upload
from volserve.app.series.writing import Writer, Written, habits_of
from volserve.app.teams import quotas
from volserve.estimation.errors import InputError
from volserve.estimation.numerics.allowance import checkpoint
from volserve.estimation.results import Notice

MOST_INSTRUMENTS = 10_000
# These bound a transaction's length, and the memory.
_SERIES_AT_ONCE, _ROWS_AT_ONCE = 100, 300_000
_Stored = tuple[SeriesRecord, History]
# A book's columns begin and end on different days, so gaps are the rule.
_UNREMARKABLE = ("missing_dropped", "dates_reordered")


@dataclass(frozen=True)
class _Source:
    table: Table
    instrument: Instrument
    # For a new series, whose dates are read as the other series' are.
    habits: Habits

    def extract(self, habits: Habits) -> Extract:
        column, rows = self.instrument.column, self.instrument.rows
        return extract(self.table, column, habits, rows, choose_side_columns(self.table, column.heading.instrument))


def store_book(context: Context, upload: Upload, query: BookOptions) -> Book:
    quotas.require_storage(context, len(upload.content))
    opened, options = open_upload(upload, query, FileLimits.of(context))
    tables, series = opened.tables, replace(writer(context), store=context.series.with_provisional_summaries())
    if not tables[0].is_dated:
        raise InputError(
            "A book needs a column of dates, and this file shows none. Add one, or name its `date_column`."
        )
    instruments = _instruments(tables, options)
    before = series.store.all_named([each.name for _, each in instruments if each.name])
    known = {each.name.casefold() for each in before} | set(map(str.casefold, options.column))
    instruments = [(table, each) for table, each in instruments if not each.is_words or each.name.casefold() in known]
    if not instruments:
        raise InputError("The file has no column of numbers beside its dates. Check its `separator`.")
    # Faulty dates are the file's fault, not each column's. A series that exists may settle their order.
    habits, longest = Habits(), max(tables, key=lambda table: table.size)
    if before:
        terms = before[0].terms
        habits = Habits(is_intraday=terms.is_intraday, date_format=terms.date_format, next_day_from=terms.next_day_from)
        habits = with_convention(habits, series.store, before[0], longest)
    _, date_format = longest.timeline(habits.date_format, habits.is_intraday, habits.next_day_from)
    sources = [_Source(table, each, replace(habits, date_format=date_format)) for table, each in instruments]
    book = _BookWriter(series, options, sources, quotas.Room(context, "series"))
    record_before_closes(context, [each.id for each in before])
    items = book.entries(before)
    wake_workers(context, sum(each.outcome in ("appended", "corrected") for each in items))
    changes, notices = describe_changes(series.store, items, before, book.last_days, options.tag)
    warnings = dict.fromkeys([*(each for table in tables for each in table.warnings), *book.warnings, *notices])
    columns = [name for table in tables for name in table.reading(None).columns]
    reading = longest.reading(date_format).model_copy(update={"columns": columns})
    fields = {"items": items, "failed": sum(item.error is not None for item in items), "warnings": list(warnings)}
    return Book.model_validate(fields | changes | {"reading": reading}, from_attributes=True)


def _instruments(tables: list[Table], options: BookOptions) -> list[tuple[Table, Instrument]]:
    found: list[tuple[Table, Instrument]] = []
    for table, wanted in wanted_of_each(tables, options.column):
        instruments = choose_instruments(table, wanted, options.kind, shared_positions(table))
        found += [(table, each) for each in instruments]
        if len(found) > MOST_INSTRUMENTS:
            raise InputError(f"The file has {len(found):,} instruments. Send at most {MOST_INSTRUMENTS:,} at once.")
        _check_side_columns(table, instruments)
    return found


def _check_side_columns(table: Table, instruments: list[Instrument]) -> None:
    """Instruments that stand side by side may share a regressor, but each has its own volume and variance."""
    chosen = [choose_side_columns(table, each.column.heading.instrument) for each in instruments if each.rows is None]
    for key in INPUTS:
        if len({each[key].position for each in chosen if key in each}) not in (0, len(chosen)):
            raise InputError(
                f"`{key}_column` names one column, but the file has {len(chosen)} instruments. Give each its own under "
                "a second header row, or list them one below the other beside a column of tickers."
            )


class _BookWriter:
    def __init__(self, series: Writer, options: BookOptions, sources: list[_Source], room: quotas.Room) -> None:
        self._series, self._options, self._sources, self._room = series, options, sources, room
        self._namesakes = Counter(each.instrument.name.casefold() for each in sources)
        # About the file as a whole.
        self.warnings: list[Notice] = []
        # By series' id, the latest date of a value that the file stored or repeated.
        self.last_days: dict[str, str] = {}

    def entries(self, existing: list[SeriesRecord]) -> list[BookEntry]:
        """Series that exist are read, and then written, many in a transaction."""
        records, entries = {each.name.casefold(): each for each in existing}, []
        for batch in _batches(self._sources, records):
            checkpoint()
            names = [each.instrument.name.casefold() for each in batch]
            ids = [records[name].id if name in records else "" for name in names]
            stored = self._series.store.with_histories(ids)
            made = list(map(self._entry, batch, map(stored.get, ids)))
            saved = self._series.store.rewrite([change for _, change in made if change])
            for source, (entry, change) in zip(batch, made, strict=True):
                is_overtaken = change is not None and change.record.id not in saved
                entries.append(self._entry(source, None)[0] if is_overtaken else entry)
        return entries

    def _entry(self, source: _Source, stored: _Stored | None) -> tuple[BookEntry, Rewrite | None]:
        """Given the stored series, it leaves the change to its caller. Otherwise it stores what it must."""
        instrument, outcome, written, error = source.instrument, "failed", None, None
        try:
            if (namesakes := self._namesakes[instrument.name.casefold()]) > 1:
                raise InputError(f"{namesakes} columns have this name. Give each its own.")
            outcome, written, found = self._write(source, stored)
            if written and found.timeline:
                self.last_days[written.record.id] = str(found.timeline.labels[-1])[:10]
        except InputError as refusal:
            error = {"code": "invalid_request", "detail": str(refusal)}
        except ProblemError as refusal:
            error = {"code": refusal.code, "detail": refusal.detail}
        record = written.record if written else self._series.store.named(instrument.name) if instrument.name else None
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
        entry = BookEntry.model_validate(fields | counts, from_attributes=True)
        return entry, written.change if written and stored else None

    def _write(self, source: _Source, stored: _Stored | None) -> tuple[str, Written | None, Extract]:
        series, options = self._series, self._options
        try:
            name = checked_name(source.instrument.name)
        except ValueError as error:
            raise InputError(str(error)) from None
        while (record := stored[0] if stored else series.store.named(name)) is None:
            found = source.extract(source.habits)
            if not found.values.size:
                return "empty", None, found
            if _lacks_unit(found):
                found = replace(found, assumed_unit=self._assumed_unit)
            self._room.take()
            # Another request may make it first.
            with suppress(NameTakenError):
                return "created", series.create(found, name, options), found
        if options.periods_per_year not in (None, record.summary["periods_per_year"]):
            raise InputError(
                f"The series has {record.summary['periods_per_year']:g} `periods_per_year`. Change it by PATCH."
            )
        found = source.extract(with_convention(habits_of(record, options), series.store, record, source.table))
        if not found.values.size:
            return "empty", None, found
        write = partial(series.append, record.id)
        if stored:
            write = partial(series.appended, *stored, may_be_provisional=True)
        written = write(found, is_correction=options.correction, tags=options.tag)
        has_grown = written.added or written.completed
        return "corrected" if written.corrected else "appended" if has_grown else "unchanged", written, found

    @cached_property
    def _assumed_unit(self) -> Unit | None:
        columns = []
        for source in self._sources:
            with suppress(InputError):
                columns.append(source.extract(source.habits))
        if unit := shared_unit([each for each in columns if _lacks_unit(each) and each.values.size > 2]):
            message = f"The columns' returns differ much in size, and all were taken to be in {unit}. Declare `unit`."
            self.warnings.append(Notice("unit_assumed", message))
        return unit


def _batches(sources: list[_Source], records: dict[str, SeriesRecord]) -> Iterator[list[_Source]]:
    batch: list[_Source] = []
    rows = 0
    for source in sources:
        batch.append(source)
        record = records.get(source.instrument.name.casefold())
        rows += source.table.size + (record.summary["observations"] if record else 0)
        if len(batch) == _SERIES_AT_ONCE or rows > _ROWS_AT_ONCE:
            yield batch
            batch, rows = [], 0
    yield batch


def _lacks_unit(found: Extract) -> bool:
    return found.kind == "returns" and found.unit is None
