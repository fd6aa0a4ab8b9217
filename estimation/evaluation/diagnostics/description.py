"""A sample as the papers describe one: its moments, its normality, its serial dependence and its asymmetry."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from volserve.estimation.data.sample import Sample
from volserve.estimation.filters.observations import observe
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.newey_west import long_run_covariance
from volserve.estimation.results import Test

LJUNG_BOX_LAGS = (10, 20)


@dataclass(frozen=True)
class SampleMoment:
    """A moment of the returns, with two standard errors."""

    value: float
    # For independent normal returns, as in the papers; and allowing for fat tails and dependence.
    se: float
    robust_se: float


@dataclass(frozen=True)
class SerialTest:
    """Ljung and Box's (1978) test: Q = n (n + 2) sum r_k^2 / (n - k), over the autocorrelations r_k up to `lags`."""

    lags: int
    statistic: float
    p_value: float


@dataclass(frozen=True)
class Description:
    """The descriptive statistics and tests of a sample of returns."""

    mean: SampleMoment
    sd: SampleMoment
    skewness: SampleMoment
    kurtosis: SampleMoment
    minimum: float
    median: float
    maximum: float
    studentized_range: float
    zero_returns: int
    jarque_bera: Test
    ljung_box: dict[str, list[SerialTest]]
    asymmetry: dict[str, Test]


def describe(sample: Sample) -> Description:
    """Describe the returns that are not missing. Serial correlation is tested in their squares and log squares too."""
    sample = sample.consecutive()
    returns = sample.returns
    centred, normality = returns - returns.mean(), stats.jarque_bera(returns)
    forms = {"returns": centred, "squares": centred**2, "log_squares": observe(sample, Model()).log_squares}
    return Description(
        **dict(zip(("mean", "sd", "skewness", "kurtosis"), _moments(returns), strict=True)),
        minimum=float(returns.min()),
        median=float(np.median(returns)),
        maximum=float(returns.max()),
        studentized_range=float(np.ptp(returns) / returns.std(ddof=1)),
        zero_returns=int(np.count_nonzero(sample.ticks)),
        jarque_bera=Test("Jarque-Bera", float(normality.statistic), float(normality.pvalue)),
        ljung_box={name: _ljung_box(values) for name, values in forms.items()},
        asymmetry=asymmetry_tests(centred[centred > 0], -centred[centred < 0]),
    )


def _moments(returns: Floats) -> list[SampleMoment]:
    size, scale, sd = returns.size, returns.std(), returns.std(ddof=1)
    z = (returns - returns.mean()) / scale
    skewness, kurtosis = np.mean(z**3), np.mean(z**4)
    # Each return's influence on each figure.
    influences = [
        scale * z,
        scale * (z**2 - 1) / 2,
        z**3 - 3 * z - skewness * (3 * z**2 - 1) / 2,
        z**4 - 4 * skewness * z - kurtosis * (2 * z**2 - 1),
    ]
    robust = np.sqrt(np.diag(long_run_covariance(np.array(influences)))) / size
    plain = np.array([sd, sd / math.sqrt(2), math.sqrt(6), math.sqrt(24)]) / math.sqrt(size)
    return [
        SampleMoment(*map(float, row))
        for row in zip((returns.mean(), sd, skewness, kurtosis), plain, robust, strict=True)
    ]


def _ljung_box(values: Floats) -> list[SerialTest]:
    from statsmodels.stats.diagnostic import acorr_ljungbox

    lags = [lag for lag in LJUNG_BOX_LAGS if lag < values.size]
    if not lags or np.ptp(values) < 1e-9 * np.abs(values).max():
        return []
    table = acorr_ljungbox(values / np.abs(values).max(), lags=lags)
    return [SerialTest(int(lag), float(statistic), float(p)) for lag, statistic, p in table.itertuples()]


def asymmetry_tests(gains: Floats, losses: Floats) -> dict[str, Test]:
    """Test whether the sizes of the returns above the mean and of those below it have one law.

    Wilcoxon's test compares their locations, Siegel and Tukey's their spreads, and Kolmogorov and Smirnov's their whole
    distribution functions.
    """
    sizes, count = np.concatenate([gains, losses]), gains.size + losses.size
    # Siegel and Tukey rank from the ends inward: 1 at the bottom, 2 and 3 at the top, 4 and 5 at the bottom.
    ranks = np.arange(1, count + 1)
    from_ends = np.concatenate([ranks[ranks % 4 < 2], ranks[ranks % 4 >= 2][::-1]])
    distance = stats.ks_2samp(gains, losses, method="asymp").statistic * math.sqrt(gains.size * losses.size / count)
    return {
        "wilcoxon": _rank_test("Wilcoxon", sizes, gains.size, ranks),
        "siegel_tukey": _rank_test("Siegel-Tukey", sizes, gains.size, from_ends),
        "kolmogorov_smirnov": Test("Kolmogorov-Smirnov", float(distance), float(special.kolmogorov(distance))),
    }


def _rank_test(name: str, values: Floats, first_count: int, scores_in_order: np.ndarray) -> Test:
    """The first sample's sum of scores, standardised. Tied values share their scores."""
    _, groups, counts = np.unique(values, return_inverse=True, return_counts=True)
    scores = (np.add.reduceat(scores_in_order, np.cumsum(counts) - counts) / counts)[groups]
    variance = first_count * (values.size - first_count) / (values.size - 1) * scores.var()
    z = float((scores[:first_count] - scores.mean()).sum() / math.sqrt(variance)) if variance else 0.0
    return Test(name, z, float(2 * special.ndtr(-abs(z))))
