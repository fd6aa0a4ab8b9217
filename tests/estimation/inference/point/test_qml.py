import numpy as np
import pytest
from scipy import integrate, linalg, optimize, special, stats

from tests.estimation.cases import codes, fit, simulated
from tests.estimation.inference.point.differences import gradient, hessian
from volserve.estimation.filters.kalman import kalman_filter
from volserve.estimation.numerics.newey_west import long_run_covariance

# The mean and the variance of the log of a chi-square with one degree of freedom.
NOISE_MEAN, NOISE_VARIANCE = special.digamma(0.5) + np.log(2), special.polygamma(1, 0.5)
RETURNS = simulated(length=300, sigma=0.6)


def dense_terms(measured, mu, phi, sigma):
    """The log density of each value given the earlier ones, from the Cholesky factor of their joint covariance."""
    autocovariances = sigma**2 / (1 - phi**2) * phi ** np.arange(measured.size)
    factor = np.linalg.cholesky(linalg.toeplitz(autocovariances) + NOISE_VARIANCE * np.eye(measured.size))
    return stats.norm.logpdf(linalg.solve_triangular(factor, measured - mu, lower=True)) - np.log(np.diag(factor))


def measure(returns, tick=None):
    log_squares = np.log((returns - returns.mean()) ** 2)
    if tick:
        total, _ = integrate.quad(
            lambda y: np.log((y - returns.mean()) ** 2), -tick / 2, tick / 2, points=[returns.mean()]
        )
        log_squares[returns == 0] = total / tick
    return log_squares - NOISE_MEAN


@pytest.mark.parametrize("point", [(-0.5, 0.9, 0.35), (2.0, -0.7, 1.5), (0.0, 0.9999, 0.01)])
def test_the_kalman_filter_gives_the_multivariate_normal_density(point):
    assert kalman_filter(measure(RETURNS), *point) == pytest.approx(dense_terms(measure(RETURNS), *point))


@pytest.mark.parametrize("tick", [None, 0.5])
def test_the_estimate_is_scipys_maximum_with_a_zero_read_as_its_expectation(tick):
    returns = np.round(RETURNS / tick) * tick if tick else RETURNS
    measured, bounds = measure(returns, tick), [(-3, 2), (0.3, 0.99), (0.1, 2)]
    best = optimize.minimize(lambda point: -dense_terms(measured, *point).sum(), [-0.5, 0.9, 0.6], bounds=bounds)
    result = fit(returns, method="qml")
    assert (result.converged, codes(result)) == (True, [])
    assert [each.estimate for each in result.parameters.values()] == pytest.approx(best.x, abs=2e-3)


def test_standard_errors_are_the_sandwichs():
    measured, estimates = measure(RETURNS), fit(RETURNS, method="qml").parameters.values()
    point = np.array([each.estimate for each in estimates])
    bread = np.linalg.inv(hessian(lambda at: dense_terms(measured, *at).sum(), point))
    scores = gradient(lambda at: dense_terms(measured, *at), point)
    # Newey and West's rule gives five lags for 300 returns.
    filling = scores @ linalg.toeplitz(np.maximum(1 - np.arange(measured.size) / 6, 0)) @ scores.T
    assert long_run_covariance(scores) == pytest.approx(filling)
    assert [each.sd for each in estimates] == pytest.approx(np.sqrt(np.diag(bread @ filling @ bread)), rel=0.02)
