"""Finds the series that positions and exchange rates name, and checks that each suits its use."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from volserve.app.http.problems import shorten
from volserve.app.portfolios.records import Definition, Rate, StoredPosition
from volserve.app.portfolios.schemas import Position
from volserve.app.series.naming import ids_of
from volserve.app.series.records import SeriesRecord
from volserve.app.series.store import SeriesStore
from volserve.estimation.data.returns import ABSOLUTE
from volserve.estimation.errors import InputError
from volserve.estimation.portfolio.assumptions import named
from volserve.estimation.portfolio.panel import MOST_SERIES

INVERSE = "1/"


def records_of(store: SeriesStore, references: Iterable[str]) -> dict[str, SeriesRecord]:
    """By the id or name that was given. Refuses unless all of them exist."""
    references = list(dict.fromkeys(references))
    ids = ids_of(store, references)
    found = store.with_provisional_summaries().page(limit=len(ids), ids=list(ids.values())) if ids else []
    records = {each.id: each for each in found}
    if unknown := [each for each in references if ids.get(each) not in records]:
        raise InputError(
            f"There is no series {named(repr(shorten(each)) for each in unknown)}. Store each first, or correct its "
            "name; GET /v1/series lists them. No position is left out."
        )
    return {each: records[ids[each]] for each in references}


def resolve_rates(store: SeriesStore, given: Mapping[str, str], home: str) -> dict[str, Rate]:
    plain = ids_of(store, list(given.values()))
    references = {currency: text if text in plain else text.removeprefix(INVERSE) for currency, text in given.items()}
    records, rates = records_of(store, references.values()), {}
    for currency, reference in references.items():
        record, is_inverted = records[reference], reference != given[currency]
        if currency == home:
            raise InputError(f"`exchange_rates` has {home}, which is the portfolio's own currency. Remove it.")
        if record.terms.kind != "prices":
            raise InputError(f"The exchange rate {record.name!r} holds {record.terms.kind}. Store it as prices.")
        letters = re.sub("[^A-Z]", "", record.name.upper())
        if (currency + home if is_inverted else home + currency) in letters:
            meant = record.name if is_inverted else INVERSE + record.name
            raise InputError(
                f"By its name, {record.name!r} is quoted the other way round from what {currency} needs here. Write "
                f"{meant!r}, or rename the series if its name misleads."
            )
        rates[currency] = Rate(record.id, is_inverted)
    return rates


def resolve_positions(
    store: SeriesStore, given: Sequence[Position], home: str, held: Sequence[StoredPosition] = ()
) -> list[StoredPosition]:
    """A trade that names no currency has that in which its series is `held`."""
    records, positions = records_of(store, (each.series for each in given)), []
    usual = {each.series_id: each.currency for each in held}
    for position in given:
        _check_size(position, record := records[position.series])
        fields: dict[str, Any] = position.model_dump(exclude={"series"}) | {
            "currency": position.currency or usual.get(record.id, home)
        }
        positions.append(StoredPosition(record.id, **fields))
    return positions


def check_definition(definition: Definition, trades: Sequence[StoredPosition] = ()) -> None:
    currencies = dict.fromkeys(each.currency for each in (*definition.positions, *trades))
    if lacking := [each for each in currencies if each != definition.currency and each not in definition.rates]:
        raise InputError(
            f"There is no exchange rate for {named(lacking)}. Add to `exchange_rates` the series of the price of one "
            f"{lacking[0]} in {definition.currency}."
        )
    if (count := len(definition.series_ids(trades))) > MOST_SERIES:
        raise InputError(
            f"The positions and their exchange rates are {count:,} series, and the limit is {MOST_SERIES}."
        )


def _check_size(position: Position, record: SeriesRecord) -> None:
    is_level = record.summary["unit"] == ABSOLUTE
    if is_level and position.sensitivity is None:
        raise InputError(
            f"{record.name!r} moves in its own unit, as a yield does, so it has no value. Give its `sensitivity`: the "
            "profit from a rise of 1."
        )
    if not is_level and position.sensitivity is not None:
        raise InputError(f"{record.name!r} holds {record.terms.kind}, not levels. Give its `value` or `quantity`.")
    if position.quantity is not None and record.terms.kind != "prices":
        raise InputError(f"{record.name!r} holds returns, so a `quantity` of it has no price. Give its `value`.")
