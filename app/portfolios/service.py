"""Creates, reads, changes, fits and removes portfolios."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any

from pydantic import RootModel

from volserve.app.context import Context
from volserve.app.http.names import checked_name
from volserve.app.http.paging import page_of
from volserve.app.http.problems import ProblemError, shorten
from volserve.app.http.schemas import suggest
from volserve.app.http.validation import validated
from volserve.app.jobs import service as jobs
from volserve.app.jobs.records import JobRecord
from volserve.app.joint_fits.figures import UNTAGGED
from volserve.app.limits.schemas import PortfolioLimit
from volserve.app.portfolios.fitting import current_fit, fit_submission
from volserve.app.portfolios.records import Definition, PortfolioRecord
from volserve.app.portfolios.resolving import INVERSE, check_definition, resolve_positions, resolve_rates
from volserve.app.portfolios.results import Portfolio
from volserve.app.portfolios.schemas import (
    NewPortfolioOptions,
    PortfolioChange,
    PortfolioFitRequest,
    PortfolioRequest,
    PositionsFileOptions,
    PositionsRequest,
)
from volserve.app.portfolios.store import ConflictError
from volserve.app.portfolios.uploads import definition_from_file, own_form, rates_in, with_form
from volserve.app.series.uploads import Upload
from volserve.app.teams import quotas
from volserve.estimation.errors import InputError
from volserve.estimation.results import Notice


def create(context: Context, upload: Upload, query: NewPortfolioOptions) -> Portfolio:
    if made := context.stores.portfolios.get(context.creation_id):
        return show(context, made)
    quotas.require_room(context, "portfolios")
    if body := own_form(upload, PortfolioRequest):
        name, warnings = body.name, list[Notice]()
        rates = resolve_rates(context.series, body.exchange_rates, body.currency)
        definition = Definition(body.currency, rates, resolve_positions(context.series, body.positions, body.currency))
    else:
        options = with_form(query, upload)
        if options.name is None:
            raise InputError("A portfolio from a file needs a `name`. Add it to the query.")
        given = validated(PortfolioChange, {"exchange_rates": rates_in(options.exchange_rate)}).exchange_rates
        name, home = options.name, options.currency or "USD"
        rates = resolve_rates(context.series, given, home)
        definition, warnings = definition_from_file(context, upload.content, options, home, rates)
    now = datetime.now(UTC)
    limits = _checked_limits(body.limits if body else [], definition)
    _save(context, record := PortfolioRecord(context.creation_id, name, definition, now, now, limits), None)
    return show(context, record, warnings)


def find(context: Context, reference: str) -> PortfolioRecord:
    if record := lookup(context, reference):
        return record
    detail = f"There is no portfolio {shorten(reference)!r}; it may have been deleted. GET /v1/portfolios lists them."
    raise ProblemError(404, "not_found", detail)


def lookup(context: Context, reference: str) -> PortfolioRecord | None:
    """By id or name."""
    with suppress(ValueError):
        return context.stores.portfolios.get(checked_name(reference))
    return None


def page(context: Context, cursor: str | None, limit: int) -> dict[str, Any]:
    return page_of(context.stores.portfolios.page(cursor, limit + 1), limit, lambda record: show(context, record))


def change(context: Context, reference: str, body: PortfolioChange) -> Portfolio:
    def edit(record: PortfolioRecord) -> PortfolioRecord:
        old, sent = record.definition, body.model_fields_set
        home = body.currency or old.currency
        if home != old.currency and "exchange_rates" not in sent:
            raise InputError(f"The exchange rates are into {old.currency}. Send `exchange_rates` with `currency`.")
        rates = resolve_rates(context.series, body.exchange_rates, home) if "exchange_rates" in sent else old.rates
        positions = resolve_positions(context.series, body.positions, home) or old.positions
        if home != old.currency and record.limits and "limits" not in sent:
            raise InputError(f"The limits are in {old.currency}. Send `limits` with `currency`.")
        definition = Definition(home, rates, positions)
        limits = _checked_limits(body.limits, definition) if "limits" in sent else record.limits
        return replace(record, name=body.name or record.name, definition=definition, limits=limits)

    return show(context, _edited(context, reference, edit))


def replace_positions(context: Context, reference: str, upload: Upload, query: PositionsFileOptions) -> Portfolio:
    find(context, reference)
    if body := own_form(upload, PositionsRequest):
        return change(context, reference, PortfolioChange(positions=body.positions))
    options, warnings = with_form(query, upload), list[Notice]()

    def edit(record: PortfolioRecord) -> PortfolioRecord:
        old = record.definition
        definition, warnings[:] = definition_from_file(context, upload.content, options, old.currency, old.rates)
        return replace(record, definition=definition)

    return show(context, _edited(context, reference, edit), warnings)


def delete(context: Context, reference: str) -> None:
    context.stores.portfolios.delete(find(context, reference).id)


def fit(context: Context, reference: str, body: PortfolioFitRequest, key: str | None) -> JobRecord:
    record = find(context, reference)
    asked = RootModel[dict[str, Any]]({"portfolio_id": record.id, **body.model_dump(exclude_defaults=True)})
    return jobs.submit(context, fit_submission(context.stores, record, body, context.settings), asked, key)


def show(context: Context, record: PortfolioRecord, warnings: Sequence[Notice] = ()) -> Portfolio:
    definition, current = record.definition, current_fit(context.stores, record.id)
    # A series may have gone since the record was read.
    names = dict(zip(definition.named_ids, definition.named_ids, strict=True)) | context.series.names_of(
        definition.named_ids
    )
    positions = [
        vars(each) | {"series": names[each.series_id], "name": each.name or names[each.series_id]}
        for each in definition.positions
    ]
    rates = {c: (INVERSE if each.is_inverted else "") + names[each.series_id] for c, each in definition.rates.items()}
    fields = {"currency": definition.currency, "exchange_rates": rates, "positions": positions}
    return Portfolio.model_validate(
        vars(record) | fields | {"fit_id": current and current.id, "warnings": list(map(vars, warnings))}
    )


def _checked_limits(limits: Sequence[PortfolioLimit], definition: Definition) -> list[dict[str, Any]]:
    tags = dict.fromkeys(each.tag or UNTAGGED for each in definition.positions)
    if unknown := [each.tag for each in limits if each.tag and each.tag not in tags]:
        raise InputError(f"A limit has the `tag` {unknown[0]!r}, which no position has. {suggest(unknown[0], tags)}")
    return [each.model_dump() for each in limits]


def _edited(context: Context, reference: str, edit: Callable[[PortfolioRecord], PortfolioRecord]) -> PortfolioRecord:
    """No lock is held meanwhile, so it starts again if somebody else was quicker."""
    while True:
        before = find(context, reference)
        now = max(datetime.now(UTC), before.updated_at + timedelta(microseconds=1))
        if _save(context, record := replace(edit(before), updated_at=now), before):
            return record


def _save(context: Context, record: PortfolioRecord, before: PortfolioRecord | None) -> bool:
    check_definition(record.definition)
    try:
        is_saved = context.stores.portfolios.save(record, before)
    except ConflictError:
        if (other := lookup(context, record.name)) is None or other.id == record.id:
            raise InputError("One of the portfolio's series has just been deleted. Send it again.") from None
        remedy = f"Choose another `name`, or PUT its positions to /v1/portfolios/{other.id}/positions."
        raise ProblemError(409, "name_taken", f"A portfolio named {record.name!r} exists. {remedy}") from None
    jobs.wake_workers(context, 1)
    return is_saved
