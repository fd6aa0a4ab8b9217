"""One-step PIT residuals. Under the model they are independent and uniform, and their normal scores are normal."""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from estimation.arrays import Floats
from estimation.errors import EstimationError
from estimation.execution import Executor
from estimation.grid.likelihood import UNREACHABLE, GridModel
from estimation.observations import observe
from estimation.outlook.daily import daily_laws
from estimation.outlook.state import Outlook
from estimation.results import Notice
from estimation.sample import Sample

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


@dataclass(frozen=True)
class Test:
    name: str
    statistic: float
    p_value: float


def pit_residuals(outlook: Outlook, sample: Sample, seed: int) -> Floats:
    """A zero return stands for an interval, and gets a random place in that interval's probability."""
    grid, size = GridModel(outlook.model, observe(sample, outlook.model)), sample.returns.size
    count = min(max(MOST_STEPS // size, 2), MOST_DRAWS)
    points = {name: values[:count] for name, values in outlook.points.items()}
    zero = sample.ticks > 0
    ends = (np.where(zero, 0, sample.returns) - grid.observations.mean)[:, None] + np.outer(sample.ticks, [-0.5, 0.5])
    ends = ends if zero.any() else ends[:, :1]
    parts = [laws.cdf(ends[days.start : days.stop]) for days, laws in daily_laws(grid, points, range(size), Executor())]
    if sum(map(len, parts)) < size:
        raise EstimationError(UNREACHABLE)
    below, above = np.concatenate(parts).T[[0, -1]]
    return np.clip(below + np.random.default_rng(seed).random(size) * (above - below), 1e-16, 1 - 1e-16)


def residual_tests(pit: Floats) -> dict[str, Test]:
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
    failed = [subject for subject, test in tests.items() if test.p_value < FALSE_ALARM / len(tests)]
    return [Notice("misfit", f"{MISFITS[subject]} (p = {tests[subject].p_value:.1g})") for subject in failed]
