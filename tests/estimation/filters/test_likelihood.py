import numpy as np
import pytest
from scipy import stats

from tests.estimation.cases import BASIC, MODELS, grid_of, label, log_likelihood, points, simulated, typical
from tests.estimation.oracle import exact
from volserve.estimation.data.reading import from_prices, from_returns
from volserve.estimation.filters.grid.likelihood import EXACT, FAST, SMOOTH
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.execution import Executor

NODES = np.arange(-6, 9, 0.12)
LEVERAGE = Model(leverage=True)
# Changes to the typical parameters, and nodes that are wide and close enough for them.
CORNERS = {
    "phi near 1 and a tiny sigma": ({"phi": 0.9999, "sigma": 0.02}, np.arange(-3.5, 2, 0.017)),
    "a large sigma": ({"phi": 0.5, "sigma": 3.0}, np.arange(-20, 20, 0.2)),
    "a negative phi": ({"phi": -0.8}, NODES),
    "no persistence": ({"phi": 0.0}, NODES),
    "rho near -1": ({"rho": -0.99}, np.arange(-5, 4, 0.04)),
    "a level far below the data": ({"mu": -6.0}, np.arange(-10, 5, 0.15)),
}


def with_crash(returns, day):
    return np.where(np.arange(returns.size) == day, -25 * returns.std(), returns)


def assert_matches_the_oracle(sample, model, values, nodes=NODES):
    expected = exact(sample, model, values, nodes).log_likelihood
    for accuracy, error in [(FAST, 0.01), (SMOOTH, 0.01), (EXACT, 0.001)]:
        assert log_likelihood(sample, model, values, accuracy) == pytest.approx(expected, abs=error)


@pytest.mark.parametrize("model", MODELS, ids=label)
def test_the_likelihood_matches_the_dense_filter(model):
    assert_matches_the_oracle(from_returns(simulated(model)), model, typical(model))


@pytest.mark.parametrize("model", MODELS, ids=label)
def test_a_zero_counts_as_the_mean_density_over_its_tick(model):
    sample = from_returns(np.round(simulated(model, 50) * 2) / 2)
    assert np.count_nonzero(sample.ticks) > 10
    assert_matches_the_oracle(sample, model, typical(model), np.arange(-6, 4, 0.12))


@pytest.mark.parametrize("model", [BASIC, Model("ged", leverage=True), Model(mean="zero")], ids=str)
def test_a_zero_lies_away_from_the_centre_when_the_mean_exceeds_its_tick(model):
    sample = from_returns(np.append(np.round(simulated(model) + 0.6, 1), [0, 0, 0]))
    assert 0 < sample.tick < sample.returns.mean()
    assert_matches_the_oracle(sample, model, typical(model))


def test_each_zero_of_quoted_prices_has_its_own_tick():
    sample = from_prices(np.round(10 * np.exp(np.cumsum(simulated(length=300) + 0.3) / 100), 2))
    assert sample.ticks.max() > 1.5 * sample.ticks[sample.ticks > 0].min()
    assert_matches_the_oracle(sample, BASIC, typical(BASIC))


@pytest.mark.parametrize("model", MODELS, ids=label)
def test_a_crash_is_not_lost(model):
    assert_matches_the_oracle(from_returns(with_crash(simulated(model, 60), 30)), model, typical(model))


@pytest.mark.parametrize("model", [BASIC, LEVERAGE], ids=label)
@pytest.mark.parametrize("day", [0, 100, 119])
def test_a_crash_is_not_lost_when_the_volatility_must_climb_for_weeks_to_explain_it(model, day):
    calm = {"phi": 0.97, "sigma": 0.08}
    sample = from_returns(with_crash(simulated(model, **calm), day))
    assert_matches_the_oracle(sample, model, typical(model, **calm), np.arange(-3.5, 6, 0.06))


@pytest.mark.parametrize("model", [BASIC, LEVERAGE, Model("ged", leverage=True)], ids=label)
@pytest.mark.parametrize("corner", CORNERS)
def test_the_likelihood_holds_in_the_far_corners(model, corner):
    changes, nodes = CORNERS[corner]
    assert_matches_the_oracle(from_returns(simulated(model, 50)), model, typical(model, **changes), nodes)


def test_heavy_tails_with_strong_leverage_match_the_full_scale_mixture():
    model, changes = Model("t", leverage=True), {"df": 4.0, "rho": -0.9}
    sample = from_returns(simulated(model, **changes))
    assert_matches_the_oracle(sample, model, typical(model, **changes), np.arange(-5, 4, 0.11))


@pytest.mark.parametrize("model", [BASIC, LEVERAGE], ids=label)
def test_errors_do_not_pile_up_over_a_long_series(model):
    assert_matches_the_oracle(from_returns(simulated(model, 3000)), model, typical(model), np.arange(-7, 6, 0.2))


def test_a_vanishing_sigma_gives_the_likelihood_of_constant_volatility():
    returns = simulated()
    expected = stats.norm(returns.mean(), np.exp(-0.25)).logpdf(returns).sum()
    found = log_likelihood(from_returns(returns), BASIC, {"mu": -0.5, "phi": 0.9, "sigma": 1e-10})
    assert found == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("model", [BASIC, Model("t"), Model("skew_ged", leverage=True)], ids=label)
def test_a_draws_likelihood_does_not_depend_on_its_batch_mates(model):
    # With a crash, the draws of small sigma go on to deeper passes without the others. Seventy take two calls.
    sample, rng = from_returns(with_crash(simulated(model).round(1), 60)), np.random.default_rng(1)
    draws = [
        typical(model, sigma=10 ** rng.uniform(-1.3, 0), df=rng.uniform(3, 80), nu=rng.uniform(1, 2.5))
        for _ in range(70)
    ]
    together = grid_of(sample, model).log_likelihood(points(*draws), FAST, Executor())
    assert together == pytest.approx([log_likelihood(sample, model, draw, FAST) for draw in draws], abs=1e-9)


@pytest.mark.parametrize("jump", [30, 100, 300, 3000, 1e6])
def test_a_huge_jump_gets_the_right_likelihood_or_none(jump):
    model, values = Model(mean="zero"), {"mu": -0.5, "phi": 0.9, "sigma": 0.15}
    sample = from_returns(np.insert(simulated(length=60, sigma=0.15), 40, jump))
    found = log_likelihood(sample, model, values, FAST)
    if jump <= 100 or np.isfinite(found):
        assert found == pytest.approx(exact(sample, model, values, np.arange(-5, 14, 0.04)).log_likelihood, abs=0.02)


@pytest.mark.parametrize("name", ["rho", "phi", "skew", "mu"])
def test_a_denormal_parameter_counts_as_zero(name):
    model = Model("skew_ged", leverage=True)
    sample = from_returns(simulated(model, 50))
    tiny, zero = (log_likelihood(sample, model, typical(model, **{name: value})) for value in (2e-313, 0.0))
    assert tiny == pytest.approx(zero, abs=1e-9)
