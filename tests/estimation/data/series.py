"""Made-up dated series, read as a user's would be."""

import numpy as np

from tests.estimation.cases import simulated
from volserve.estimation.data.columns import Columns
from volserve.estimation.data.doubts import Dates
from volserve.estimation.data.reading import Screening, from_prices


def weekdays(count, first="2019-01-07"):
    return np.busday_offset(first, np.arange(count))


def walk(count, seed=1, scale=1.0):
    return 100 * np.exp(scale * np.cumsum(simulated(length=count, seed=seed, phi=0.95, sigma=0.15)) / 100)


def filled(prices, dates, every_day):
    return prices[np.searchsorted(dates, every_day, side="right") - 1]


def read(values, dates=None, reader=from_prices, unit=None, **screening):
    if dates is None:
        return reader(values, unit=unit, screening=Screening(**screening))
    days = dates.astype("datetime64[D]").astype(np.int64)
    times = dates.astype("datetime64[s]").astype(np.int64) / 86_400
    asked = Screening(Dates(dates.astype(str), days, times), **screening)
    return reader(values, unit=unit, columns=Columns(days=days), screening=asked)
