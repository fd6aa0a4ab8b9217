import numpy as np
import pytest
from scipy import stats

from tests.estimation.cases import BASIC, MODELS, fit, label, points, simulated, typical
from volserve.estimation.data.reading import from_returns
from volserve.estimation.errors import InputError
from volserve.estimation.evaluation.cross_checks import check_by_particles, kalman_path
from volserve.estimation.evaluation.diagnostics.residuals import pit_residuals
from volserve.estimation.filters.observations import observe
from volserve.estimation.forecast.simulation import simulate
from volserve.estimation.inference.point.score_tests import second_lag_test, spillover_test
from volserve.estimation.model.specification import Model

FLEXIBLE = Model("flexible")


@pytest.mark.parametrize("model", [*MODELS, FLEXIBLE], ids=label)
def test_the_particle_filter_agrees_with_the_grid(model):
    returns, values = simulated(model, 300).round(1), typical(model)
    sample, grid = (
        from_returns(returns),
        fit(returns, model, fixed=values, sampler="mixture" if model == FLEXIBLE else None),
    )
    found = check_by_particles(sample, model, points(values), 1000, 1)
    assert (found.warnings, found.se < 0.15) == ([], True)
    assert found.log_likelihood == pytest.approx(grid.log_likelihood, abs=4 * found.se)
    # 8,000 particles place the mean of h within about 0.01.
    assert np.std(found.log_variance_mean - grid.filtered.log_variance_mean) < 0.02
    assert np.std(found.log_variance_sd - grid.filtered.log_variance_sd) < 0.02
    assert np.std(found.volatility / grid.filtered.mean) < 0.012
    assert np.abs(found.pit - pit_residuals(grid._state, sample, 1)).max() < 0.015


def test_the_particle_filters_standard_error_is_its_scatter():
    sample, point = from_returns(simulated(length=600)), points(typical(BASIC))
    runs = [check_by_particles(sample, BASIC, point, 100, seed) for seed in range(40)]
    expected = fit(sample.returns, fixed=typical(BASIC)).log_likelihood
    scores = np.array([(run.log_likelihood - expected) / run.se for run in runs])
    assert abs(scores.mean()) < 0.6
    assert 0.65 < scores.std() < 1.5


def test_a_jump_that_no_particle_foresees_is_warned_of():
    found = check_by_particles(from_returns(np.append(simulated(), -60)), BASIC, points(typical(BASIC)), None, 1)
    assert [notice.code for notice in found.warnings] == ["particles_degenerate"]


def test_too_many_particles_are_refused():
    with pytest.raises(InputError, match="at most 208,333 for 120 returns"):
        check_by_particles(from_returns(simulated()), BASIC, points(typical(BASIC)), 10**9, 1)


@pytest.mark.parametrize("model", [BASIC, Model("t"), FLEXIBLE], ids=label)
def test_the_kalman_path_errs_as_much_as_it_says(model):
    truth = simulate(model, typical(model), 40_000, np.random.default_rng(1))
    path = kalman_path(from_returns(truth.returns), model, points(typical(model)))
    scores = (truth.log_variance - path.log_variance_mean) / path.log_variance_sd
    # The errors have a memory of some ten days.
    assert (scores.mean(), scores.std()) == pytest.approx((0, 1), abs=4 * np.sqrt(10 / 40_000))
    assert np.mean(
        (path.lower < np.exp(truth.log_variance / 2)) & (np.exp(truth.log_variance / 2) < path.upper)
    ) == pytest.approx(0.95, abs=0.015)


def series(rng, lag=0.0, spill=0.0, size=1100):
    """Returns whose log-variance has a second lag, or follows another series, which is given too."""
    x, other = np.zeros((2, size + 100))
    for t in range(2, x.size):
        other[t] = 0.95 * other[t - 1] + 0.3 * rng.standard_normal()
        x[t] = (0.9 - lag) * x[t - 1] + lag * x[t - 2] + spill * other[t - 1] + (0.35 + lag) * rng.standard_normal()
    return observe(from_returns(np.exp(x[100:] / 2 - 0.25) * rng.standard_normal(size)), BASIC), other[100:]


def test_the_lm_tests_have_their_size():
    rng, arguments = np.random.default_rng(1), (BASIC, points(typical(BASIC)), BASIC.parameters)
    samples = [series(rng) for _ in range(200)]
    assert stats.kstest([second_lag_test(data, *arguments).p_value for data, _ in samples], "uniform").pvalue > 1e-3
    assert (
        stats.kstest([spillover_test(data, *arguments, other).p_value for data, other in samples], "uniform").pvalue
        > 1e-3
    )


def test_the_lm_tests_find_what_they_look_for():
    rng = np.random.default_rng(1)
    (lagged, _), (driven, other) = series(rng, lag=0.7), series(rng, spill=0.1)
    point = points(typical(BASIC, sigma=0.5))
    assert second_lag_test(lagged, BASIC, point, BASIC.parameters).p_value < 0.01
    assert spillover_test(driven, BASIC, point, BASIC.parameters, other).p_value < 0.01
