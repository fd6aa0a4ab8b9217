"""Black's (1976) formula, without discounting.

Prices and the strike k are divided by the forward, and the volatility s is that of the option's whole life:

    call = Phi(d) - k Phi(d - s),    put = call - (1 - k),    d = s / 2 - log(k) / s
"""

import math

from scipy import optimize

LEAST_VOLATILITY, MOST_VOLATILITY = 1e-14, 20.0


def time_value(strike: float, volatility: float) -> float:
    """The price less the intrinsic value. It is the price of the call or the put, whichever is out of the money."""
    sign, upper = math.copysign(1, strike - 1), _upper_score(strike, volatility)
    return sign * (_normal_cdf(sign * upper) - strike * _normal_cdf(sign * (upper - volatility)))


def implied_volatility(strike: float, value: float) -> float | None:
    """The volatility that gives this time value, if any does."""
    if not time_value(strike, LEAST_VOLATILITY) < value < time_value(strike, MOST_VOLATILITY):
        return None
    ends = math.log(LEAST_VOLATILITY), math.log(MOST_VOLATILITY)
    return math.exp(optimize.brentq(lambda x: time_value(strike, math.exp(x)) - value, *ends, xtol=1e-10))


def vega(strike: float, volatility: float) -> float:
    """The derivative of the price with respect to the volatility, which is the normal density at d."""
    return math.exp(-(_upper_score(strike, volatility) ** 2) / 2) / math.sqrt(2 * math.pi)


def _upper_score(strike: float, volatility: float) -> float:
    return volatility / 2 - math.log(strike) / volatility


def _normal_cdf(x: float) -> float:
    return math.erfc(-x / math.sqrt(2)) / 2
