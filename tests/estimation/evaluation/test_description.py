import numpy as np
import pytest
from scipy import stats

from volserve.estimation.data.reading import from_returns
from volserve.estimation.evaluation.diagnostics.description import asymmetry_tests, describe

RETURNS = np.random.default_rng(1).standard_t(6, 800)


def test_the_figures_match_scipy_and_the_papers_formulas():
    found, size = describe(from_returns(RETURNS)), RETURNS.size
    assert (found.skewness.value, found.skewness.se) == pytest.approx((stats.skew(RETURNS), (6 / size) ** 0.5))
    assert (found.kurtosis.value, found.kurtosis.se) == pytest.approx((stats.kurtosis(RETURNS) + 3, (24 / size) ** 0.5))
    assert found.studentized_range == pytest.approx(np.ptp(stats.zscore(RETURNS, ddof=1)))
    logs = stats.zscore(np.log((RETURNS - RETURNS.mean()) ** 2))
    terms = [(logs[lag:] @ logs[:-lag] / size) ** 2 / (size - lag) for lag in range(1, 11)]
    assert found.ljung_box["log_squares"][0].statistic == pytest.approx(size * (size + 2) * sum(terms), rel=1e-5)


def test_robust_errors_match_the_scatter_where_the_plain_ones_do_not():
    samples = [describe(from_returns(each)) for each in np.random.default_rng(2).uniform(-1, 1, (150, 400))]
    for name in ("mean", "sd", "skewness", "kurtosis"):
        moments = [getattr(each, name) for each in samples]
        ratio = np.std([each.value for each in moments]) / np.mean([each.robust_se for each in moments])
        assert ratio == pytest.approx(1, abs=4 / 300**0.5), name


def test_the_rank_tests_with_ties_match_scipy():
    gains, losses = np.round(np.abs(RETURNS[:300]), 1), np.round(1.2 * np.abs(RETURNS[300:]), 1)
    tests = asymmetry_tests(gains, losses)
    assert tests["wilcoxon"].p_value == pytest.approx(stats.mannwhitneyu(gains, losses, use_continuity=False).pvalue)
    assert tests["kolmogorov_smirnov"].statistic == pytest.approx(stats.ks_2samp(gains, losses).statistic * 187.5**0.5)


def test_siegel_and_tukey_rank_from_the_ends():
    # The ranks of 1 to 8 are 1, 4, 5, 8, 7, 6, 3 and 2.
    found = asymmetry_tests(np.array([1.0, 2, 8]), np.array([3.0, 4, 5, 6, 7]))["siegel_tukey"]
    assert found.statistic == pytest.approx(stats.ranksums([1, 4, 2], [5, 8, 7, 6, 3]).statistic)
