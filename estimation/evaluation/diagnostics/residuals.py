"""One-step PIT residuals. Under the model they are independent and uniform, and their normal scores are normal."""

import numpy as np
from scipy import special, stats

from volserve.estimation.data.sample import Sample
from volserve.estimation.errors import EstimationError
from volserve.estimation.filters.grid.likelihood import UNREACHABLE, GridModel
from volserve.estimation.filters.observations import observe
from volserve.estimation.forecast.daily import daily_laws
from volserve.estimation.forecast.state import FilteredState
from volserve.estimation.numerics.arrays import Flags, Floats
from volserve.estimation.numerics.execution import Executor
from volserve.estimation.results import Notice, Test

# Draws times returns: a long series pins its parameters down, and so needs few.
MOST_STEPS, MOST_DRAWS = 100_000, 16
LAGS = 10
# The chance of any warning where the model is right.
FALSE_ALARM = 0.02
MISFITS = {
    "uniformity": "The forecast distributions do not have the shape of the returns. Try another shock law.",
    "normality": "The returns' tails or asymmetry differ from the model's, which bears on VaR and expected shortfall. "
    "Try another shock law, and compare.",
    "serial_correlation": "The returns are serially correlated, which the model leaves out. Risk over several periods "
    "is too low if they trend, and too high if they revert.",
    "arch": "The volatility clusters in ways that the model misses, so its forecasts lag behind or overshoot. Try "
    "leverage, or a shorter sample.",
}


def pit_residuals(state: FilteredState, sample: Sample, seed: int) -> Floats:
    """The probability integral transforms u_t = P(Y_t <= y_t | y_1..y_{t-1}) (Rosenblatt, 1952), over a few draws."""
    grid, size = GridModel(state.model, observe(sample, state.model)), sample.returns.size
    count = min(max(MOST_STEPS // size, 2), MOST_DRAWS)
    points = {name: values[:count] for name, values in state.points.items()}
    ends = interval_ends(sample, grid.observations.mean)
    parts = [laws.cdf(ends[days.start : days.stop]) for days, laws in daily_laws(grid, points, range(size), Executor())]
    if sum(map(len, parts)) < size:
        raise EstimationError(UNREACHABLE)
    return place_within(np.concatenate(parts), sample.is_missing, seed)


def interval_ends(sample: Sample, mean: float) -> Floats:
    """Each return less the mean, as a column. If any is a zero, two columns give the ends of each one's interval."""
    zero = sample.ticks > 0
    ends = (np.where(zero, 0, sample.per_period) - mean)[:, None] + np.outer(sample.ticks, [-0.5, 0.5])
    return ends if zero.any() else ends[:, :1]


def place_within(cdf_at_ends: Floats, is_missing: Flags, seed: int) -> Floats:
    """The randomised PIT: uniform between the CDF's values at an interval's ends, or on (0, 1) if it is missing."""
    below, above = np.where(is_missing, [[0.0], [1.0]], cdf_at_ends.T[[0, -1]])
    return np.clip(below + np.random.default_rng(seed).random(below.size) * (above - below), 1e-16, 1 - 1e-16)


def residual_tests(pit: Floats) -> dict[str, Test]:
    """Test the PIT residuals for uniformity, and their normal scores for normality, serial correlation and ARCH."""
    from statsmodels.stats.diagnostic import acorr_ljungbox, acorr_lm

    scores, lags = special.ndtri(pit), min(LAGS, pit.size // 5)
    uniformity, normality = stats.ks_1samp(pit, stats.uniform.cdf), stats.jarque_bera(scores)
    serial = acorr_ljungbox(scores, lags=[lags]).iloc[0]
    arch = acorr_lm(scores**2, nlags=lags, result_object=True)
    return {
        "uniformity": Test("Kolmogorov-Smirnov", float(uniformity.statistic), float(uniformity.pvalue)),
        "normality": Test("Jarque-Bera", float(normality.statistic), float(normality.pvalue)),
        "serial_correlation": Test(f"Ljung-Box, {lags} lags", float(serial["lb_stat"]), float(serial["lb_pvalue"])),
        "arch": Test(f"Engle's LM, {lags} lags", float(arch.lm), float(arch.lmpval)),
    }


def misfit_warnings(tests: dict[str, Test]) -> list[Notice]:
    """A warning for each test that rejects. Bonferroni's correction holds the chance of any to `FALSE_ALARM`."""
    failed = [subject for subject, test in tests.items() if test.p_value < FALSE_ALARM / len(tests)]
    return [Notice("misfit", f"{MISFITS[subject]} (p = {tests[subject].p_value:.1g})") for subject in failed]
