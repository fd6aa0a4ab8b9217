import numpy as np
import pytest
from scipy import optimize, stats

from tests.estimation.cases import BASIC, MODELS, codes, fit, label, log_likelihood, numbers, simulated, typical
from tests.estimation.inference.point.differences import hessian
from volserve.estimation.data.reading import from_returns
from volserve.estimation.filters.grid.reference import dense_smoother
from volserve.estimation.model.specification import Model

RETURNS = simulated(length=400)
NODES = np.arange(-6, 5, 0.2)
DENSITIES = stats.norm.pdf(RETURNS[:, None, None], RETURNS.mean(), np.exp(NODES / 2))


def plain_log_likelihood(point):
    return dense_smoother(NODES, RETURNS.size, lambda t: (DENSITIES[t], None), *point).log_likelihood


def column(result, field):
    return np.array([getattr(each, field) for each in result.parameters.values()])


@pytest.fixture(scope="module")
def result():
    return fit(RETURNS, method="ml")


def test_the_estimate_is_scipys_maximum_of_the_plain_likelihood(result):
    bounds = [(-2, 1), (0.5, 0.97), (0.2, 0.8)]
    best = optimize.minimize(lambda point: -plain_log_likelihood(point), [-0.5, 0.9, 0.35], bounds=bounds, tol=1e-8)
    assert (result.converged, codes(result), result.log_marginal_likelihood, result.draws) == (True, [], None, {})
    assert (column(result, "estimate") - best.x) / column(result, "sd") == pytest.approx(0, abs=0.02)
    assert result.log_likelihood == pytest.approx(-best.fun, abs=1e-3)


def test_standard_errors_and_the_half_lifes_interval_come_from_the_hessian(result):
    errors = np.sqrt(np.diag(np.linalg.inv(-hessian(plain_log_likelihood, column(result, "estimate")))))
    assert column(result, "sd") == pytest.approx(errors, rel=0.02)
    phi, half_life = result.parameters["phi"].estimate, result.derived["half_life"]
    factor = np.exp(1.96 * errors[1] / (-phi * np.log(phi)))
    expected = np.log(0.5) / np.log(phi) * np.array([1 / factor, 1, factor])
    assert [half_life.lower, half_life.estimate, half_life.upper] == pytest.approx(expected, rel=0.02)


def test_intervals_are_symmetric_on_a_scale_that_respects_the_range(result):
    phi = result.parameters["phi"]
    reach = 1.96 * phi.sd / (1 - phi.estimate**2)
    assert np.arctanh([phi.lower, phi.upper]) - np.arctanh(phi.estimate) == pytest.approx([-reach, reach], rel=1e-3)


def test_a_fixed_parameter_gives_the_profile_maximum():
    result = fit(RETURNS, method="ml", fixed={"mu": 0.0, "phi": 0.8})
    best = optimize.minimize_scalar(lambda sigma: -plain_log_likelihood([0.0, 0.8, sigma]), bounds=(0.2, 1))
    assert result.parameters["sigma"].estimate == pytest.approx(best.x, abs=1e-3)


@pytest.mark.parametrize("model", MODELS, ids=label)
def test_the_maximum_is_above_the_truth_by_no_more_than_chance_allows(model):
    returns, truth = simulated(model, 800), typical(model)
    result = fit(returns, model, method="ml")
    gain = result.log_likelihood - log_likelihood(from_returns(returns), model, truth)
    assert result.converged
    assert 0 < 2 * gain < stats.chi2(len(truth)).ppf(0.999)


@pytest.mark.parametrize("seed", range(4))
def test_a_fit_no_better_than_constant_volatility_carries_a_boundary_warning(seed):
    returns = np.random.default_rng(seed).standard_normal(300)
    result = fit(returns, method="ml")
    gain = result.log_likelihood - stats.norm.logpdf(returns, returns.mean(), returns.std()).sum()
    assert ("boundary" in codes(result)) == (2 * gain < stats.chi2(1).ppf(0.95))
    assert np.isfinite(numbers(result)).all()


def test_an_estimate_at_its_boundary_has_no_standard_error():
    returns = np.random.default_rng(1).uniform(-1, 1, 300)
    result = fit(returns, Model("t"), method="ml", fixed=typical(BASIC, mu=-1.1, sigma=0.05))
    assert (result.parameters["df"].estimate, result.parameters["df"].sd) == (pytest.approx(500), None)
    assert codes(result) == ["boundary"]
