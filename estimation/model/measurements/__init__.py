"""The measurements, by name. The API, the client, the commands and the dashboard all learn of them from here."""

from collections.abc import Collection

from volserve.estimation.model.measurements.base import Input, Measurement
from volserve.estimation.model.measurements.price_range import PriceRange
from volserve.estimation.model.measurements.realized_variance import RealizedVariance
from volserve.estimation.model.measurements.volume import Volume

MEASUREMENTS: dict[str, type[Measurement]] = {each.name: each for each in (Volume, RealizedVariance, PriceRange)}


def every_input() -> dict[str, Input]:
    """The columns that any measurement reads, by name."""
    return {each.name: each for measurement in MEASUREMENTS.values() for each in measurement.inputs}


def measurements_given(columns: Collection[str]) -> list[str]:
    """The names of those that a model has unasked, if it is given these columns."""
    implied = (each for each in MEASUREMENTS.values() if each.is_implied_by_data)
    return [each.name for each in implied if all(column.name in columns for column in each.inputs)]
