"""Whether the VaR was violated as often as it said, and at random, and whether the tail beyond it was as thick."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from volserve.estimation.numerics.arrays import Floats

# The Basel Committee's zones begin where the binomial probability of so many violations or fewer reaches these.
YELLOW_FROM, RED_FROM, BASEL_DAYS = 0.95, 0.9999, 250


@dataclass(frozen=True)
class Coverage:
    """The violations of one level's VaR, and the tests of that VaR and its expected shortfall."""

    level: float
    forecasts: int
    violations: int
    expected_violations: float
    kupiec_p: float
    christoffersen_p: float
    independence_p: float
    traffic_light: str
    recent_traffic_light: str
    es_p: float
    es_ratio: float | None
    quantile_loss: float


def coverage(level: float, realised: Floats, var: Floats, es: Floats, pit: Floats) -> Coverage:
    """Count and test the violations, which are the days with a return below -VaR.

    Kupiec's (1995) likelihood ratio compares n Bernoulli trials at the observed rate x / n and at p = 1 - level:

        LR = 2 (x log(x / (n p)) + (n - x) log((n - x) / (n (1 - p)))),    chi-square(1)

    Christoffersen's (1998) test of independence compares a Markov chain of violations with independent ones. His test
    of conditional coverage is the sum of the two ratios, and is chi-square(2).
    """
    hits, share = realised < -var, 1 - level
    count, violations = hits.size, int(hits.sum())
    stated = special.xlogy(violations, share) + special.xlogy(count - violations, level)
    unconditional = 2 * (_best_log_likelihood(hits) - stated)
    later, after_hit = hits[1:], hits[:-1]
    markov = _best_log_likelihood(later[after_hit]) + _best_log_likelihood(later[~after_hit])
    independence = 2 * (markov - _best_log_likelihood(later))
    promised = es[hits].sum()
    return Coverage(
        level=level,
        forecasts=count,
        violations=violations,
        expected_violations=round(count * share, 9),
        kupiec_p=_chi_square_p(unconditional, 1),
        christoffersen_p=_chi_square_p(unconditional + independence, 2),
        independence_p=_chi_square_p(independence, 1),
        traffic_light=traffic_light(hits, share),
        recent_traffic_light=traffic_light(hits[-BASEL_DAYS:], share),
        es_p=_shortfall_p(pit, share),
        es_ratio=float(-realised[hits].sum() / promised) if promised > 0 else None,
        quantile_loss=float(quantile_losses(level, realised, var).mean()),
    )


def traffic_light(hits: np.ndarray, share: float) -> str:
    """The Basel Committee's (1996) zone, from the binomial probability of at most this many violations."""
    # In a short sample, even no violation at all would be yellow by the rule.
    probability = special.bdtr(int(hits.sum()), hits.size, share) if hits.any() else 0.0
    return "green" if probability < YELLOW_FROM else "yellow" if probability < RED_FROM else "red"


def quantile_losses(level: float, realised: Floats, var: Floats) -> Floats:
    """Each day's pinball loss (Koenker and Bassett, 1978): (1 - level - [y < -VaR]) (y + VaR)."""
    return (1 - level - (realised < -var)) * (realised + var)


def _best_log_likelihood(hits: np.ndarray) -> float:
    counts = np.array([hits.sum(), hits.size - hits.sum()])
    return float(special.xlogy(counts, counts / max(hits.size, 1)).sum())


def _chi_square_p(statistic: float, df: int) -> float:
    return float(special.chdtrc(df, max(statistic, 0.0)))


def _shortfall_p(pit: Floats, share: float) -> float:
    """Du and Escanciano's unconditional test: the mean depth of the PIT within the tail must be share / 2."""
    depths = np.maximum(1 - pit / share, 0)
    score = (depths.mean() - share / 2) / math.sqrt(share * (1 / 3 - share / 4) / pit.size)
    return float(2 * special.ndtr(-abs(score)))
