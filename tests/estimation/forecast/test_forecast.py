import numpy as np
import pytest
from scipy import stats

from tests.estimation.cases import BASIC, MODELS, codes, fit, label, points, simulated, typical
from tests.estimation.forecast.support import STATE_MEAN, STATE_SD, normal_ensemble, plain_paths
from tests.estimation.oracle import exact
from volserve.estimation.data.reading import from_returns
from volserve.estimation.errors import InputError
from volserve.estimation.forecast.ensemble import Ensemble
from volserve.estimation.forecast.volatility import forecast
from volserve.estimation.model.specification import Model
from volserve.estimation.pricing.option_inputs import Clock, option_inputs

NODES = np.arange(-7, 6, 0.05)
CLOCK = Clock(252, 100)


def dense_next_law(returns, model, values):
    """A zero return in a tick that holds every z says nothing, so its filtered law is the predicted one."""
    sample = from_returns(np.append(returns, 0.0), tick=1e-3)
    sample.ticks[:] = np.append(np.zeros(returns.size), 1e6)
    return exact(sample, model, values, NODES).filtered[-1]


@pytest.mark.parametrize("model", MODELS, ids=label)
def test_forecasts_match_the_dense_filter(model):
    model, values = Model(model.errors, model.leverage, "zero"), typical(model)
    returns = np.append(simulated(model, 90), -3.0)
    found, mass = (
        forecast(Ensemble.of(fit(returns, model, fixed=values)._state), 8),
        dense_next_law(returns, model, values),
    )
    for step in (0, 1, 7):
        centres = values["mu"] + values["phi"] ** step * (NODES - values["mu"])
        variance = values["sigma"] ** 2 * (1 - values["phi"] ** (2 * step)) / (1 - values["phi"] ** 2)
        assert found.volatility[step] == pytest.approx(np.sqrt(mass @ np.exp(centres + variance / 2)), rel=2e-4)
        for column, probability in [(found.lower, 0.025), (found.median, 0.5), (found.upper, 0.975)]:
            below = mass @ stats.norm.cdf(2 * np.log(column[step]), centres, np.sqrt(variance or 0.0008))
            assert below == pytest.approx(probability, abs=1e-3)


def test_the_band_is_that_of_the_mixture_over_the_draws():
    found = forecast(normal_ensemble(BASIC, typical(BASIC, mu=-2), typical(BASIC, mu=1)), 300)
    sd = 0.35 / np.sqrt(1 - 0.9**2)
    assert stats.norm.cdf(2 * np.log(found.upper[-1]), [-2, 1], sd).mean() == pytest.approx(0.975, abs=1e-4)
    assert found.volatility[-1] ** 2 == pytest.approx(np.exp(np.array([-2, 1]) + sd**2 / 2).mean())


@pytest.mark.parametrize("method", ["mcmc", "ml", "qml"])
def test_every_method_carries_the_uncertainty_of_its_parameters(method):
    returns = simulated(length=400)
    result = fit(returns, method=method)
    known = fit(returns, fixed={name: each.estimate for name, each in result.parameters.items()})
    wide, narrow = (
        option_inputs(Ensemble.of(each._state), each._state.points, [252], CLOCK) for each in (result, known)
    )
    assert wide.rows[0].median == pytest.approx(narrow.rows[0].median, rel=0.1)
    assert wide.rows[0].upper - wide.rows[0].lower > 3 * (narrow.rows[0].upper - narrow.rows[0].lower)


def test_far_tails_give_no_volatility_keep_the_median_and_refuse_options():
    values = typical(BASIC, phi=0.999, sigma=1.0)
    ensemble = normal_ensemble(BASIC, values)
    found = forecast(ensemble, 40)
    spreads = STATE_SD**2 * 0.999 ** (2 * np.arange(40)) + (1 - 0.999 ** (2 * np.arange(40))) / (1 - 0.999**2)
    assert np.array_equal(np.isnan(found.volatility), spreads / 2 > 1.96 * np.sqrt(spreads))
    assert np.isfinite([found.lower, found.median, found.upper]).all()
    assert codes(found) == ["far_tails"]
    with pytest.raises(InputError, match="at most 16"):
        option_inputs(ensemble, points(values), [21], CLOCK)
    usual = option_inputs(ensemble, points(values), None, CLOCK)
    assert [row.horizon for row in usual.rows] == [5]
    assert usual.long_run_volatility.estimate is usual.heston["theta"].estimate is None


def test_the_term_structure_and_its_band_match_a_plain_simulation():
    model = Model("t", leverage=True)
    values = typical(model)
    [row] = option_inputs(normal_ensemble(model, values), points(values), [10], CLOCK).rows
    for volatility, first in [(row.volatility, None), (row.upper, STATE_MEAN + 1.96 * STATE_SD)]:
        variances = plain_paths(model, values, 10, 100_000, first)[1] / 10 * CLOCK.variance_factor
        assert volatility**2 == pytest.approx(variances.mean(), abs=4 * stats.sem(variances))


def test_the_diffusions_have_the_models_moments():
    model = Model("t", leverage=True)
    values = typical(model)
    found = option_inputs(normal_ensemble(model, values), points(values), [1], CLOCK)
    ou, heston = (
        {name: each.estimate for name, each in part.items()} for part in (found.continuous_time, found.heston)
    )
    variance = stats.lognorm(0.35 / np.sqrt(1 - 0.9**2), scale=np.exp(-0.5) * CLOCK.variance_factor)
    assert np.exp(-ou["mean_reversion"] / 252) == pytest.approx(0.9)
    assert ou["volatility_of_log_variance"] ** 2 / (2 * ou["mean_reversion"]) == pytest.approx(0.35**2 / (1 - 0.9**2))
    assert heston["theta"] == pytest.approx(variance.mean()) == found.long_run_volatility.estimate**2
    assert heston["xi"] ** 2 * heston["theta"] / (2 * heston["kappa"]) == pytest.approx(variance.var())
    assert heston["v0"] == pytest.approx(found.current_volatility.estimate**2)
    assert heston["rho"] == pytest.approx(-0.5 * stats.invgamma(3, scale=2).expect(np.sqrt), rel=1e-3)
    assert found.feller_probability == (2 * heston["kappa"] * heston["theta"] > heston["xi"] ** 2)


def test_a_negative_phi_has_no_diffusion():
    values = typical(BASIC, phi=-0.5)
    found = option_inputs(normal_ensemble(BASIC, values), points(values), [5], CLOCK)
    assert found.continuous_time["mean_reversion"].estimate is None
    assert codes(found) == ["no_diffusion"]
