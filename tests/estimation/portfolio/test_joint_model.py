import numpy as np
import pytest

from tests.support.books import factor_returns, fitted_book, panel_from_returns, panel_of, prices_of
from volserve.estimation.data.reading import from_returns
from volserve.estimation.filters.assumed_density import predicted_moments
from volserve.estimation.filters.grid.likelihood import GridModel
from volserve.estimation.filters.grid.prediction import predict
from volserve.estimation.filters.observations import observe
from volserve.estimation.forecast.simulation import simulate
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.execution import Executor
from volserve.estimation.portfolio.assumptions import joint_warnings
from volserve.estimation.portfolio.covariance import covariance
from volserve.estimation.portfolio.joint_model import JointModel, fit_joint_model
from volserve.estimation.portfolio.state import FilteredPanel
from volserve.estimation.portfolio.structure import Structure, find_structure


def correlation_of(matrix):
    return matrix / np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))


@pytest.mark.parametrize("volatility", ["one", "two_factor"])
def test_the_approximate_filter_follows_the_grids_through_a_crash(volatility):
    model = Model("skew_t", leverage=True, mean="zero", **({} if volatility == "one" else {"volatility": volatility}))
    values = {"mu": 0, "phi": 0.98, "sigma": 0.12, "rho": -0.5, "df": 9, "asymmetry": -0.1}
    values |= {} if volatility == "one" else {"phi_fast": 0.85, "sigma_fast": 0.2, "rho_fast": -0.4}
    returns = simulate(model, values, 500, np.random.default_rng(0)).returns
    returns[400] = -10 * returns[380:400].std()
    grid, point = (
        GridModel(model, observe(from_returns(returns), model)),
        {n: np.array([v], float) for n, v in values.items()},
    )
    found, laws = predicted_moments(grid, point), predict(grid, point, range(200, 501), Executor()).laws
    nodes = laws.lowest[0, :, None] + laws.spacing[0, :, None] * np.arange(laws.probabilities.shape[2])
    exact = np.log((laws.probabilities[0] * np.exp(nodes)).sum(axis=1)) / 2
    variance = found.variance + found.variance_fast + 2 * found.covariance
    errors = ((found.slow + found.fast) / 2 + variance / 4)[200:] - exact
    assert np.sqrt(np.mean(errors**2)) < 0.01
    assert np.abs(errors).max() < 0.04


def test_a_late_close_and_a_duplicate_are_found():
    structure = fitted_book()[1].structure
    assert structure.duplicates == {"twin": ("a", pytest.approx(1))}
    assert {key: list(terms) for key, terms in structure.lags.items()} == {"early": ["a"]}
    # Three standard errors.
    assert structure.lags["early"]["a"] == pytest.approx(0.5, abs=0.09)


def test_no_lag_is_found_among_many_series_that_close_together():
    assert (
        find_structure(panel_from_returns(factor_returns(1000, 2, dict.fromkeys(map(str, range(80)), 1.0)))).lags == {}
    )


def test_a_quote_and_its_inverse_are_one_series():
    prices = {name: prices_of(each) for name, each in factor_returns(200).items()}
    assert find_structure(panel_of(prices | {"inverse": 1 / prices["b"]})).duplicates == {
        "inverse": ("b", pytest.approx(-1))
    }


def test_a_market_that_closes_early_is_correlated_over_weeks_but_not_over_a_day():
    state = FilteredPanel(*fitted_book()[::-1]).last_state
    daily, monthly = (covariance(state, horizon) for horizon in (1, 21))
    # Each day's move in `a` adds half of itself to the next day's in `early`.
    assert daily[3, 0] / daily[0, 0] == pytest.approx(0, abs=0.15)
    assert monthly[3, 0] / monthly[0, 0] == pytest.approx(0.5 * 20 / 21, abs=0.15)


def test_a_known_covariance_is_recovered_from_a_ragged_book():
    rng, true = np.random.default_rng(3), np.array([[1, 0.7, -0.4], [0.7, 1, -0.2], [-0.4, -0.2, 1]])
    returns = rng.multivariate_normal(np.zeros(3), true, 1500) * [1, 2, 0.5]
    prices = dict(zip("abc", map(prices_of, returns.T), strict=True))
    prices["b"][np.append(rng.random(1495) < 0.08, np.zeros(6, bool))] = np.nan
    prices["c"][:1100] = np.nan
    panel = panel_of(prices)
    found = covariance(FilteredPanel(fit_joint_model(panel, Executor()), panel).last_state, 1)
    # The moving means hold about 300 returns, so a correlation's standard error is up to 0.06.
    assert correlation_of(found) == pytest.approx(true, abs=0.15)
    assert np.sqrt(found.diagonal()) == pytest.approx([1, 2, 0.5], rel=0.2)


def test_what_was_assumed_is_said_by_name():
    panel, model = fitted_book()
    prices = {key: prices_of(column) for key, column in zip(panel.keys, panel.returns.T, strict=True)}
    prices["c"][-3:], prices["b"][:750] = np.nan, np.nan
    said = {each.code: each.message for each in joint_warnings(FilteredPanel(model, panel_of(prices)))}
    assert "'c' by 3" in said["stale_constituent"]
    assert "returns of 'b'" in said["short_history"]
    assert "'twin' as 'a'" in said["duplicate_series"]
    assert "'early'" in said["lagged_closes"]


def test_a_series_is_added_to_a_model_without_changing_the_others():
    panel, model = fitted_book()
    returns = dict(zip(panel.keys, panel.returns.T, strict=True))
    wider = panel_from_returns(returns | {"new": returns["b"] + np.random.default_rng(4).standard_normal(900) / 2})
    extended = fit_joint_model(wider, Executor(), model)
    assert all(extended.processes[name] is each for name, each in model.processes.items())
    before, after = (covariance(FilteredPanel(*each).last_state, 1) for each in ((model, panel), (extended, wider)))
    assert after[:5, :5] == pytest.approx(before, rel=1e-3, abs=1e-3)
    assert correlation_of(after)[5, 1] > 0.7


def test_a_duplicate_that_parts_from_its_twin_gets_a_model_of_its_own():
    panel, model = fitted_book()
    returns = dict(zip(panel.keys, panel.returns.T.copy(), strict=True))
    returns["twin"][-1] += 2
    assert fit_joint_model(panel_from_returns(returns), Executor(), model).structure.duplicates == {}


@pytest.mark.parametrize("horizon", [1, 10])
def test_each_volatility_stays_near_that_of_the_series_alone_after_a_crash(horizon):
    panel, model = fitted_book()
    returns = dict(zip(panel.keys, panel.returns.T.copy(), strict=True))
    returns["a"][-2] = returns["twin"][-2] = -12
    returns["early"][-1] = -6
    joint = covariance(FilteredPanel(model, panel_from_returns(returns)).last_state, horizon).diagonal()
    for key, variance in zip(("a", "b", "c", "early"), joint, strict=False):
        structure = Structure([key], {}, {}, {})
        alone = FilteredPanel(JointModel(structure, model.processes), panel_from_returns({key: returns[key]}))
        assert 0.9299 < np.sqrt(variance / covariance(alone.last_state, horizon)[0, 0]) < 1.1201
