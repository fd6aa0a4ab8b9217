import numpy as np
import pytest

from tests.estimation.cases import BASIC, codes, fit, held, label, simulated, typical
from tests.estimation.oracle import exact
from volserve.estimation.data.reading import from_returns
from volserve.estimation.model.priors import Normal, Uniform
from volserve.estimation.model.specification import Model
from volserve.estimation.results import Estimate

RETURNS = simulated(length=150)


@pytest.fixture(scope="module")
def result():
    return fit(RETURNS)


def test_a_default_fit_converges_without_a_warning(result):
    assert (result.converged, codes(result)) == (True, [])
    assert all(each.ess >= 1000 and each.r_hat <= 1.01 for each in result.parameters.values())


def test_the_summaries_are_those_of_the_draws(result):
    for name, found in result.parameters.items():
        draws = result.draws[name]
        assert draws.shape == (4, 1000)
        expected = [draws.mean(), draws.std(ddof=1), *np.quantile(draws, [0.025, 0.975])]
        assert [found.estimate, found.sd, found.lower, found.upper] == pytest.approx(expected)


def test_derived_quantities_are_taken_draw_by_draw(result):
    found, half_lives = result.derived["half_life"], np.log(0.5) / np.log(np.abs(result.draws["phi"]))
    shares_below = [np.mean(half_lives < value) for value in (found.lower, found.estimate, found.upper)]
    assert shares_below == pytest.approx([0.025, 0.5, 0.975], abs=0.005)


def test_the_path_averages_over_the_posterior():
    nodes, levels, sample = np.arange(-7, 6, 0.2), np.linspace(-4, 3, 36), from_returns(RETURNS[:50])
    dense = [exact(sample, BASIC, typical(BASIC, mu=mu), nodes) for mu in levels]
    log_posterior = np.array([each.log_likelihood for each in dense]) - levels**2 / 8
    probabilities = np.average([each.smoothed for each in dense], axis=0, weights=np.exp(log_posterior))
    mean = probabilities @ nodes
    path = fit(sample.returns, priors={"mu": Normal(0, 2).as_dict()}, fixed=held(BASIC, "mu")).smoothed
    assert path.mean == pytest.approx(probabilities @ np.exp(nodes / 2), rel=0.005)
    assert path.log_variance_sd == pytest.approx(np.sqrt(probabilities @ nodes**2 - mean**2), rel=0.01)


@pytest.mark.parametrize("model", [Model("t", leverage=True), Model("skew_normal")], ids=label)
def test_the_parameters_of_a_simulation_are_recovered(model):
    result = fit(simulated(model, 1500, skew=-3.0), model, draws=1200)
    assert result.converged
    for name, truth in typical(model, skew=-3.0).items():
        assert result.parameters[name].estimate == pytest.approx(truth, abs=3.5 * result.parameters[name].sd), name


def test_another_seed_gives_other_draws(result):
    assert not np.isin(fit(RETURNS, seed=2, draws=80).draws["phi"], result.draws["phi"]).any()


def test_too_few_draws_are_reported_as_not_converged_with_the_reason():
    result = fit(RETURNS, draws=80)
    assert (result.converged, codes(result)) == (False, ["not_converged"])
    assert "effective draws, fewer than 400" in result.warnings[0].message


def test_a_single_chain_is_diagnosed_by_its_halves():
    result = fit(RETURNS, chains=1, draws=1501)
    assert (result.converged, result.draws["phi"].shape) == (True, (1, 1501))
    assert result.parameters["phi"].r_hat == pytest.approx(1, abs=0.01)


def test_a_fixed_parameter_is_reported_without_errors_or_draws():
    result = fit(RETURNS, draws=80, fixed={"phi": 0.9})
    assert (result.parameters["phi"], list(result.draws)) == (Estimate(0.9), ["mu", "sigma"])


def test_replaced_priors_take_effect():
    result = fit(RETURNS, draws=1000, priors={"mu": Normal(1, 0.001).as_dict(), "phi": Uniform(0.2, 0.3).as_dict()})
    assert 0.2 < result.draws["phi"].min() < result.draws["phi"].max() < 0.3
    assert result.draws["mu"] == pytest.approx(1, abs=0.005)


def test_a_posterior_cut_off_by_the_computable_range_carries_a_warning():
    model, returns = Model("ged"), np.random.default_rng(1).uniform(-1, 1, 300)
    result = fit(
        returns,
        model,
        draws=1000,
        priors={"nu": Uniform(0, 50).as_dict()},
        fixed=held(model, "nu", sigma=0.01, mu=-1.1),
    )
    assert "boundary" in codes(result)
