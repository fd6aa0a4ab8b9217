"""Creates, reads, changes and removes series."""

from dataclasses import replace
from typing import Any

from volserve.app.context import Context
from volserve.app.data.columns import as_fields, from_keys
from volserve.app.data.rows import ReturnRows
from volserve.app.data.schemas import Selection
from volserve.app.files.choosing import choose_column, named_columns
from volserve.app.files.extraction import Extract, Habits, extract
from volserve.app.files.schemas import Reading
from volserve.app.files.sheets import FileLimits
from volserve.app.files.side_columns import choose_side_columns, remembered_columns, shared_positions
from volserve.app.files.table import Column, Table
from volserve.app.files.vocabulary import Field, field_of, looks_like_ticker
from volserve.app.http.paging import page_of
from volserve.app.http.problems import ProblemError
from volserve.app.jobs import kinds
from volserve.app.jobs.records import JobRecord, Status
from volserve.app.jobs.service import wake_workers
from volserve.app.ledger.catching_up import record_before_closes
from volserve.app.limits.measuring import money_fault
from volserve.app.series.adjustment_schemas import Adjustment
from volserve.app.series.appending import with_convention
from volserve.app.series.datasets import load_series, no_such_series
from volserve.app.series.naming import ids_of
from volserve.app.series.records import SeriesRecord
from volserve.app.series.results import ChangedSeries, Preview, Series
from volserve.app.series.schemas import AppendOptions, CreateOptions, PreviewOptions, SeriesChange
from volserve.app.series.selection import select_returns
from volserve.app.series.store import NameTakenError
from volserve.app.series.uploads import Opened, Upload, open_upload
from volserve.app.series.writing import Drafter, Writer, Written, habits_of
from volserve.app.store.ids import is_id
from volserve.app.teams import quotas
from volserve.estimation.errors import InputError
from volserve.estimation.portfolio.assumptions import named
from volserve.estimation.results import Notice

_MOST_OFFERED_COLUMNS = 100


def writer(context: Context) -> Writer:
    return Writer(context.settings.max_returns, context.series)


def create(context: Context, upload: Upload, query: CreateOptions) -> ChangedSeries:
    if not (is_made := context.series.get(context.creation_id) is not None):
        quotas.require_room(context, "series")
    opened, options = open_upload(upload, query, FileLimits.of(context, is_one_series=True))
    found, store = _new_column(opened, options), writer(context).draft if is_made else writer(context).create
    try:
        return _changed(store(found, options.name, options, context.creation_id), opened.table, found)
    except NameTakenError:
        raise _name_taken(context, options.name or "") from None


def preview(upload: Upload, query: PreviewOptions, limits: FileLimits) -> dict[str, Any]:
    """The fields of `Preview`."""
    opened, given = open_upload(upload, query, limits)
    table, options = opened.table, CreateOptions(**dict(given))
    try:
        found = _new_column(opened, options)
        draft = Drafter(limits.returns or limits.rows).draft(found, None, options)
    except InputError as error:
        refusal = ProblemError(422, "invalid_request", str(error))
        refusal.extensions["columns"] = table.reading(None).columns[:_MOST_OFFERED_COLUMNS]
        raise refusal from None
    described = _changed(draft, table, found).model_dump(include=set(Preview.model_fields))
    rows = {"dates": found.timeline and found.timeline.labels, "values": found.values}
    adjustments = [
        Adjustment.model_validate(each, from_attributes=True).model_dump() for each in draft.record.terms.adjustments
    ]
    return described | rows | {"adjustments": adjustments} | as_fields(from_keys(found.sides))


def append(context: Context, series_id: str, upload: Upload, query: AppendOptions) -> ChangedSeries:
    record = find(context, series_id)
    quotas.require_storage(context, len(upload.content))
    opened, options = open_upload(upload, query, FileLimits.of(context, is_one_series=True))
    table = opened.table
    habits = with_convention(habits_of(record, options), context.series, record, table)
    sides = remembered_columns(table, record.terms.side_headers)
    taken = shared_positions(table) | {each.position for each in sides.values()}
    column, doubts = _column_to_append(table, options.column, record, taken)
    sides |= choose_side_columns(table, column.heading.instrument)
    found = extract(table, column, habits, sides=opened.sides if opened.is_own_form else sides)
    found = found if opened.is_own_form else replace(found, warnings=doubts + found.warnings)
    is_stray = not options.column and column not in named_columns(table, record.terms.column)
    if is_stray and not (found.instrument or column.heading.field) and looks_like_ticker(column.name):
        found = replace(found, instrument=column.name)
    removes = options.correction and opened.is_own_form
    record_before_closes(context, [record.id])
    written = writer(context).append(series_id, found, is_correction=options.correction, removes=removes)
    wake_workers(context, written.change is not None)
    return _changed(written, table, found)


def find(context: Context, series_id: str) -> SeriesRecord:
    if record := is_id(series_id) and context.series.get(series_id):
        return record
    raise no_such_series(series_id)


def page(
    context: Context, name: str | None, tags: list[str], ids: list[str] | None, cursor: str | None, limit: int
) -> dict[str, Any]:
    among = ids and list(ids_of(context.series, ids).values())
    return page_of(context.series.page(limit=limit + 1, before_id=cursor, name=name, tags=tags, ids=among), limit, show)


def change(context: Context, series_id: str, body: SeriesChange) -> Series:
    find(context, series_id)
    series, fit_id = writer(context), body.pinned_fit_id
    try:
        with series.store.hold(series_id, fit_id if fit_id and is_id(fit_id) else None) as held:
            if held is None:
                raise no_such_series(series_id)
            if fit_id is not None:
                _check_pin(series_id, held.job)
            terms = held.record.terms
            if body.unit and (terms.unit or terms.has_first_price) and body.unit != held.record.summary["unit"]:
                raise InputError(f"The series is in {held.record.summary['unit']}, as its fits are. Remove `unit`.")
            if body.kind not in (None, terms.kind):
                raise InputError(
                    f"The series holds {terms.kind}, as its fits assume. Store the values again, as a new series with "
                    f"`kind={body.kind}`."
                )
            terms = replace(terms, **body.model_dump(include={"periods_per_year", "closed_days"}, exclude_unset=True))
            terms = replace(
                terms, unit=body.unit or terms.unit, is_kind_declared=terms.is_kind_declared or bool(body.kind)
            )
            own = body.model_dump(include={"name", "tags", "pinned_fit_id", "ended"}, exclude_unset=True)
            own |= body.model_dump(include={"limits"} & body.model_fields_set)
            record = series.summarised(replace(held.record, terms=terms, **own), held.history)
            if any(each.position is not None for each in body.limits) and (fault := money_fault(record.summary)):
                raise InputError(fault)
            record = held.save(record)
    except NameTakenError:
        raise _name_taken(context, body.name) from None
    wake_workers(context, 1)
    return show(record)


def delete(context: Context, series_id: str) -> None:
    if not context.series.delete(find(context, series_id).id):
        holders = named(map(repr, context.stores.portfolios.holding(series_id)))
        detail = (
            f"These portfolios hold the series, or use it as an exchange rate: {holders}. Take it out of them first."
        )
        raise ProblemError(409, "series_held", detail)


def returns(context: Context, series_id: str, selection: Selection) -> ReturnRows:
    record, history = load_series(context.series, series_id)
    found = select_returns(history, record.terms, selection)
    dates = found.timeline.labels if found.timeline else None
    return ReturnRows(found.returns, dates, found.columns)


def show(record: SeriesRecord) -> Series:
    return Series.model_validate(vars(record.terms) | vars(record) | record.summary)


def _new_column(opened: Opened, options: CreateOptions) -> Extract:
    table = opened.table
    column = choose_column(table, options.column, options.kind, shared_positions(table))
    sides = opened.sides or choose_side_columns(table, column.heading.instrument)
    found = extract(table, column, Habits(), sides=sides)
    if found.values.size < 2:
        raise InputError(
            f"The column {found.column!r} has {found.values.size} values, and a series needs at least 2. "
            "Check the file, or choose another `column`."
        )
    return found


def _changed(written: Written, table: Table, found: Extract) -> ChangedSeries:
    reading = Reading(
        **dict(table.reading(found.date_format)),
        column=found.column,
        decimal=found.decimal,
        values=found.values.size,
        missing=found.blanks.size,
        repeated=found.repeated,
    )
    fields = dict(show(written.record)) | vars(written) | {"reading": reading}
    return ChangedSeries.model_validate(
        fields | {"warnings": [*table.warnings, *written.warnings]}, from_attributes=True
    )


def _column_to_append(
    table: Table, wanted: str | None, record: SeriesRecord, taken: set[int]
) -> tuple[Column, list[Notice]]:
    """The one that the series was first read from, if the file has it."""
    own, kind = record.terms.column, record.terms.kind
    for name in () if wanted else (own, record.name):
        # A position says nothing of a file that has headers.
        if any(name in (each.name, *each.heading.labels) or not name.isdigit() for each in named_columns(table, name)):
            return choose_column(table, name, kind), []
    column = choose_column(table, wanted, kind, taken)
    if wanted or not column.heading.labels:
        return column, []
    is_other_kind = column.heading.field is not None and (column.heading.field is Field.RETURN) != (kind == "returns")
    if is_other_kind or (column.heading.field is None and field_of(own)[0] is None and not own.isdigit()):
        raise InputError(
            f"The series holds {kind} from the column {own!r}, and this file has {column.name!r} instead. If that is "
            "the right one, name it in `column`."
        )
    message = f"The series was read from the column {own!r}, and these rows from {column.name!r}."
    return column, [] if own == kind else [Notice("other_column", message)]


def _check_pin(series_id: str, job: JobRecord | None) -> None:
    if job is None or job.kind != kinds.FIT or job.series_id != series_id:
        raise InputError(f"`pinned_fit_id` is no fit of this series. GET /v1/fits?series_id={series_id} lists them.")
    if job.status != Status.SUCCEEDED or job.pruned_at:
        state = "was pruned" if job.pruned_at else f"is {job.status}"
        raise ProblemError(409, "no_result", f"Fit {job.id} {state}. Pin one that has succeeded, and is whole.")


def _name_taken(context: Context, name: str) -> ProblemError:
    other = context.series.named(name)
    remedy = f", or append to it at /v1/series/{other.id}/observations" if other else ""
    return ProblemError(409, "name_taken", f"A series named {name!r} exists. Choose another `name`{remedy}.")
