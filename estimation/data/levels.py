"""Tells levels that were sent as prices or as returns."""

import numpy as np

from volserve.estimation.numerics.arrays import Floats

# A rate in percent stays below this, and is quoted to a tenth of a basis point at most.
_HIGHEST_RATE, _RATE_DECIMALS = 20.0, 3
_FEWEST_MOVES = 50


def look_like_prices(values: Floats) -> bool:
    """Returns change sign; prices and gross returns do not."""
    return bool(np.mean(values > 0) >= 0.98 and np.median(values) > np.median(np.abs(np.diff(values))) * 3)


def look_cumulative(returns: Floats) -> bool:
    """Whether the first autocorrelation is above 0.85, as that of no returns is."""
    return returns.size >= 20 and bool(np.mean(np.diff(returns) ** 2) < 0.3 * returns.var())


def look_like_a_rate(prices: Floats) -> bool:
    """A price moves in proportion to itself, and a rate by as much when it is low as when it is high."""
    if prices.size <= _FEWEST_MOVES or prices.max() > _HIGHEST_RATE:
        return False
    low, high = np.quantile(prices, [0.01, 0.99])
    if high < 1.8 * low:
        return False
    return np.allclose(prices, prices.round(_RATE_DECIMALS), rtol=0, atol=1e-6) and elasticity(prices) < 0.1


def elasticity(prices: Floats) -> float:
    """The elasticity of a move's size to the level, d log E|move| / d log price.

    It is measured between the third of the rows with the lowest prices and the third with the highest.
    """
    order, sizes = np.argsort(prices[:-1]), np.abs(np.diff(prices))
    low, _, high = np.array_split(order, 3)
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(np.log(sizes[high].mean() / sizes[low].mean()) / np.log(prices[high].mean() / prices[low].mean()))
