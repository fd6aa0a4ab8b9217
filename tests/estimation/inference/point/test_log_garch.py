import numpy as np
import pytest
from scipy import optimize, special, stats

from studies.papers.common import estimate
from tests.estimation.cases import BASIC, fit, points, simulated, typical
from volserve.estimation.data.reading import from_returns
from volserve.estimation.inference.point.log_garch import coefficients

RETURNS = simulated(length=3000, phi=0.95, sigma=0.26)


def log_variances(y, alpha_0, alpha_1, beta_1, first):
    found = [first]
    for value in np.log(y[:-1] ** 2):
        found.append(alpha_0 + alpha_1 * value + beta_1 * found[-1])
    return np.array(found)


@pytest.mark.parametrize(("phi", "sigma"), [(0.9, 0.363), (0.98, 0.166), (-0.5, 0.5)])
def test_the_log_garchs_shocks_have_variance_one_and_their_log_squares_no_memory(phi, sigma):
    y = simulated(length=400_000, phi=phi, sigma=sigma)
    alphas = [value[0] for value in coefficients(points(typical(BASIC, phi=phi, sigma=sigma))).values()]
    squares = y**2 / np.exp(log_variances(y, *alphas, 0.0))
    assert squares.mean() == pytest.approx(1, abs=4 * stats.sem(squares.reshape(400, -1).mean(axis=1)))
    assert abs(np.corrcoef(np.log(squares[1:]), np.log(squares[:-1]))[0, 1]) < 4 / np.sqrt(y.size)


@pytest.mark.parametrize("law", ["normal", "t"])
def test_a_search_over_the_log_garchs_own_coefficients_maps_back_to_the_estimates(law):
    y, result = RETURNS - RETURNS.mean(), fit(RETURNS, method="log_garch", options={"quasi_likelihood": law})
    mean_log_square = special.psi(0.5) + np.log(2)

    def back(alpha_0, alpha_1, beta_1):
        phi, loads = alpha_1 + beta_1, -alpha_1 * beta_1 ** np.arange(5000)
        variance = alpha_1 * (1 - phi * beta_1) * np.pi**2 / (2 * beta_1)
        cumulants = special.gammaln(loads + 0.5) - special.gammaln(0.5) - loads * special.psi(0.5)
        excess = variance / (2 * (1 - beta_1**2)) - mean_log_square + cumulants.sum()
        return (alpha_0 - (1 - beta_1) * excess) / (1 - phi) - mean_log_square, phi, np.sqrt(variance), excess

    def loss(x):
        mu, _, _, excess = back(*x[:3])
        sd = np.exp(log_variances(y, *x[:3], mu + mean_log_square + excess) / 2)
        return -(stats.t(x[3], scale=sd * np.sqrt(1 - 2 / x[3])) if law == "t" else stats.norm(0, sd)).logpdf(y).sum()

    figures = [each.estimate for each in result.details.figures.values()]
    best = optimize.minimize(loss, np.array(figures) * 0.99, method="Nelder-Mead", options={"fatol": 1e-6}).x
    assert figures == pytest.approx(best, rel=0.01)
    for found, expected in zip(result.parameters.values(), back(*best[:3]), strict=False):
        assert found.estimate == pytest.approx(expected, abs=0.02 * found.sd)


def test_the_unit_root_test_tells_a_random_walk_from_a_stationary_volatility():
    rng = np.random.default_rng(1)
    walk = np.exp(rng.normal(0, 0.1, 3000).cumsum() / 2) * rng.standard_normal(3000)
    stationary, wandering = (fit(each, method="log_garch").details.tests["unit_root"] for each in (RETURNS, walk))
    assert stationary.p_value < 0.01 < 0.05 < wandering.p_value
    assert fit(RETURNS, method="log_garch", fixed={"phi": 0.95}).details.tests == {}


def test_the_unit_root_test_seldom_rejects_a_true_one():
    rng = np.random.default_rng(2)
    walks = np.exp(rng.normal(0, 0.1, (60, 1000)).cumsum(axis=1) / 2) * rng.standard_normal((60, 1000))
    tests = [estimate(from_returns(each), BASIC, 1, method="log_garch").details.tests["unit_root"] for each in walks]
    # The 99% quantile of the count at the level 0.05. The normal law's p-values give about 12.
    assert sum(each.p_value < 0.05 for each in tests) <= 7
