"""Today's value of each position, in the portfolio's currency."""

from collections.abc import Sequence
from dataclasses import replace

from volserve.app.joint_fits.figures import Holding
from volserve.app.joint_fits.members import Members
from volserve.app.joint_fits.schemas import LARGEST_AMOUNT
from volserve.app.portfolios.records import Definition, StoredPosition
from volserve.estimation.errors import InputError
from volserve.estimation.portfolio.positions import Instrument


def holdings_of(definition: Definition, members: Members, trades: Sequence[StoredPosition] = ()) -> list[Holding]:
    """At the last prices. A trade without a tag takes that of the position of its name."""
    columns, holdings, tags = {key: k for k, key in enumerate(members.labels)}, [], dict[str, str | None]()
    for number, position in enumerate([*definition.positions, *trades]):
        holding = _holding(position, definition, members, columns)
        if abs(holding.amount) > LARGEST_AMOUNT:
            raise InputError(f"The position {holding.name!r} is worth over {LARGEST_AMOUNT:g}. Check its size.")
        if number >= len(definition.positions):
            holding = replace(holding, tag=holding.tag or tags.get(holding.name), is_trade=True)
        tags.setdefault(holding.name, holding.tag)
        holdings.append(holding)
    return holdings


def instrument_of(position: StoredPosition, definition: Definition, columns: dict[str, int]) -> Instrument:
    if position.currency == definition.currency:
        return Instrument(columns[position.series_id])
    rate = definition.rates[position.currency]
    return Instrument(columns[position.series_id], columns[rate.series_id], -1 if rate.is_inverted else 1)


def _holding(position: StoredPosition, definition: Definition, members: Members, columns: dict[str, int]) -> Holding:
    key, amount = position.series_id, position.value or position.sensitivity or 0.0
    if position.quantity is not None:
        amount = position.quantity * (position.multiplier or 1.0) * _last_price(members, key)
    instrument = instrument_of(position, definition, columns)
    if instrument.rate is not None:
        amount *= _last_price(members, definition.rates[position.currency].series_id) ** instrument.rate_sign
    return Holding(position.name or members.labels[key], position.tag, instrument, amount)


def _last_price(members: Members, key: str) -> float:
    prices = members.datasets[key].sample.prices
    assert prices is not None
    return float(prices[-1])
