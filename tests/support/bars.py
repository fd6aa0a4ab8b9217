"""Simulated daily bars, and bars within the day."""

import numpy as np
import pandas as pd

from tests.support.fits import business_days

SESSION = {"09:30": 0.6, "10:30": 0.3, "11:30": 0.2, "12:30": 0.15, "13:30": 0.2, "14:30": 0.3}
WEEKEND_OPENING = 0.9


def daily_bars(size=400, seed=1, steps=40):
    """From a random walk within each day, with a persistent volatility and a gap overnight."""
    rng, h = np.random.default_rng(seed), np.zeros(size)
    for t in range(1, size):
        h[t] = 0.96 * h[t - 1] + 0.22 * rng.standard_normal()
    moves = rng.standard_normal((size, steps)) * np.append(0.4, np.full(steps - 1, 0.9 / np.sqrt(steps)))
    prices = 100 * np.exp(np.cumsum(np.exp(h / 2)[:, None] * moves) / 100).reshape(size, steps)
    columns = {"open": prices[:, 0], "high": prices.max(axis=1), "low": prices.min(axis=1), "close": prices[:, -1]}
    return pd.DataFrame(columns, pd.Index(business_days(size), name="date"))


def as_request(bars, *names):
    fields = {name: bars[name].tolist() for name in names or ("open", "high", "low")}
    return {"dates": list(bars.index), "prices": bars.close.tolist(), **fields}


def hourly_prices(days=200, seed=1, zone=None, first="2021-01-04"):
    """Of a market in New York, whose volatility in percent is SESSION's. The stamps are local, or in this zone."""
    times = pd.to_datetime([f"{day:%F} {time}" for day in pd.bdate_range(first, periods=days) for time in SESSION])
    sds = np.tile(list(SESSION.values()), days)
    sds[(times.day_of_week == 0) & (times.hour == 9)] = WEEKEND_OPENING
    prices = 100 * np.exp(np.cumsum(sds * np.random.default_rng(seed).standard_normal(sds.size)) / 100)
    stamps = times.tz_localize("America/New_York").tz_convert(zone) if zone else times
    return pd.Series(prices, [each.isoformat() for each in stamps])
