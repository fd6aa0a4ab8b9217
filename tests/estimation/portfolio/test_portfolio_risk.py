import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse, stats

from tests.support.books import factor_returns, fitted_book, panel_from_returns, weekdays
from volserve.estimation.data.columns import Columns
from volserve.estimation.data.reading import from_prices
from volserve.estimation.filters.grid.likelihood import GridModel
from volserve.estimation.filters.observations import observe
from volserve.estimation.forecast.ensemble import Ensemble
from volserve.estimation.forecast.risk import Exposure, risk
from volserve.estimation.forecast.state import filter_whole
from volserve.estimation.numerics.execution import Executor
from volserve.estimation.portfolio.joint_model import fit_joint_model
from volserve.estimation.portfolio.positions import Instrument, Instruments
from volserve.estimation.portfolio.risk import Outlook, portfolio_risk
from volserve.estimation.portfolio.scenarios import standard_normals
from volserve.estimation.portfolio.state import FilteredPanel
from volserve.estimation.portfolio.stress import completed_moves, past_move

COVARIANCE = np.array([[4, 1.5, -0.5], [1.5, 1, 0], [-0.5, 0, 2.0]])
LEVELS = Instruments([Instrument(k) for k in range(3)], np.full(3, np.inf))


def normal_outlook(paths, seed=0):
    scenarios = np.random.default_rng(seed).multivariate_normal(np.zeros(3), COVARIANCE, paths).T
    return Outlook(1, np.zeros(3), COVARIANCE, np.ascontiguousarray(scenarios, np.float32))


def row_of(outlook, instruments, amounts, level=0.99):
    amounts = np.array(amounts, float)
    return portfolio_risk(outlook, instruments, amounts, sparse.csr_array(np.diag(amounts)), [level])[0][0]


@pytest.fixture(scope="module")
def state():
    return FilteredPanel(*fitted_book()[::-1]).last_state


@pytest.mark.parametrize("horizon", [1, 10])
def test_the_scenarios_have_no_drift_and_the_covariances_that_are_worked_out(state, horizon):
    outlook = Outlook.of(state, horizon, 2**17, [0])
    # A pair of antithetic paths counts once.
    scenarios, count = outlook.scenarios.astype(float), 2**16
    assert (np.abs(scenarios.mean(axis=1)) < 4 * scenarios.std(axis=1) / count**0.5).all()
    products = scenarios[:, None] * scenarios
    assert (np.abs(products.mean(axis=2) - outlook.covariance) < 4 * products.std(axis=2) / count**0.5).all()


def test_a_loss_that_a_market_has_yet_to_catch_up_is_told():
    panel, model = fitted_book()
    returns = dict(zip(panel.keys, panel.returns.T.copy(), strict=True))
    returns["a"][-1] = returns["twin"][-1] = -6
    outlook = Outlook.of(FilteredPanel(model, panel_from_returns(returns)).last_state, 1, 8192, [0])
    for amount, codes in ((100.0, ["loss_pending"]), (-100.0, [])):
        held = Instruments([Instrument(3)], panel.wholes), np.array([amount]), sparse.csr_array((0, 1))
        [row], warnings = portfolio_risk(outlook, *held, [0.95])
        assert row.catch_up == pytest.approx(-0.06 * model.structure.lags["early"]["a"] * amount)
        assert [each.code for each in warnings] == codes


def test_scenarios_repeat_and_more_of_them_begin_with_the_same(state):
    few, many, other = (
        Outlook.of(state, 3, paths, [seed]).scenarios for paths, seed in ((4096, 1), (8192, 1), (4096, 2))
    )
    assert np.array_equal(few, many[:, :4096])
    assert not np.array_equal(few, other)


@pytest.mark.parametrize(("horizon", "amount"), [(1, 1e6), (1, -1e6), (10, 1e6)])
def test_a_series_alone_has_the_single_models_risk(horizon, amount):
    panel = panel_from_returns({"a": factor_returns(900)["a"]})
    model = fit_joint_model(panel, Executor())
    outlook = Outlook.of(FilteredPanel(model, panel).last_state, horizon, 2**17, [0])
    found = row_of(outlook, Instruments([Instrument(0)], panel.wholes), [amount])
    [own] = model.processes.values()
    single = filter_whole(GridModel(own.model, observe(panel.tracks["a"].sample, own.model)), own.point, Executor())
    [expected] = risk(Ensemble.of(single), [0.99], [horizon], Exposure(amount < 0, 0, 1e6, 100), 2**18, 0).rows
    # Beside the simulation's error, the approximate filter may be off by 1%.
    assert found.var == pytest.approx(expected.money_var, abs=4 * found.var_mcse + 0.01 * found.var)
    assert found.es == pytest.approx(expected.money_es, abs=4 * found.es_mcse + 0.01 * found.es)


def test_crashes_come_together_more_often_than_under_a_normal_copula(state):
    a, b = Outlook.of(state, 1, 2**18, [0]).scenarios[:2]
    both = np.mean((a < np.quantile(a, 0.002)) & (b < np.quantile(b, 0.002)))
    normal = stats.multivariate_normal(cov=np.corrcoef(a, b)).cdf(np.full(2, stats.norm.ppf(0.002)))
    assert both > normal + 3 * np.sqrt(normal / 2**18)


def test_the_figures_and_their_errors_are_those_of_a_normal_law():
    amounts, z = np.array([1, -2, 0.5]), stats.norm.ppf(0.99)
    sd, tail = np.sqrt(amounts @ COVARIANCE @ amounts), stats.norm.pdf(z) / 0.01
    marginal, alone = amounts * (COVARIANCE @ amounts) / sd, np.abs(amounts) * np.sqrt(COVARIANCE.diagonal())
    rows = [row_of(normal_outlook(2**14, seed), LEVELS, amounts) for seed in range(60)]
    assert [row.volatility for row in rows] == pytest.approx([sd] * 60, rel=1e-5)
    for measure, multiple in (("var", z), ("es", tail)):
        found, errors = (
            np.array([[getattr(each, name) for each in (row, *row.shares)] for row in rows])
            for name in (measure, f"{measure}_mcse")
        )
        assert (
            np.abs(found.mean(axis=0) - multiple * np.append(sd, marginal)) < 4 * errors.mean(axis=0) / 60**0.5
        ).all()
        assert errors.mean(axis=0) == pytest.approx(found.std(axis=0), rel=0.35)
        standalone = np.array([[getattr(each, f"standalone_{measure}") for each in row.shares] for row in rows])
        assert (np.abs(standalone.mean(axis=0) - multiple * alone) < 4 * standalone.std(axis=0) / 60**0.5).all()


@settings(max_examples=25)
@given(st.lists(st.integers(-(10**9), 10**9), min_size=3, max_size=3), st.floats(0.51, 0.995))
def test_contributions_sum_to_the_total_and_diversifying_never_adds_to_the_shortfall(amounts, level):
    instruments = Instruments([Instrument(0), Instrument(1, 2), Instrument(2)], np.full(3, 100.0))
    row, margin = row_of(normal_outlook(4096), instruments, amounts, level), 1e-6 * np.abs(amounts).sum()
    assert sum(each.var for each in row.shares) == pytest.approx(row.var, abs=margin)
    assert sum(each.es for each in row.shares) == pytest.approx(row.es, abs=margin)
    assert row.var <= row.es <= sum(each.standalone_es for each in row.shares) + margin


def test_a_position_is_revalued_exactly_with_its_currency():
    held = [Instrument(0), Instrument(0, 1), Instrument(0, 1, -1), Instrument(2), Instrument(2, 1)]
    instruments = Instruments(held, np.array([100, 1, np.inf]))
    moves = np.array([[100 * np.log(0.8)], [np.log(1.1)], [0.25]])
    assert instruments.profits(moves)[:, 0] == pytest.approx([-0.2, 0.88 - 1, 0.8 / 1.1 - 1, 0.25, 0.275])
    amounts, small = np.arange(1.0, 6), 1e-7 * np.eye(3)
    assert instruments.deltas(amounts) == pytest.approx(amounts @ instruments.profits(small) / 1e-7, rel=1e-5)


def test_a_short_that_leans_on_the_cap_says_so():
    scenarios = 100 * np.random.default_rng(0).standard_normal((1, 8192), np.float32)
    outlook, instruments = (
        Outlook(252, np.zeros(1), np.full((1, 1), 1e4), scenarios),
        Instruments([Instrument(0)], np.full(1, 100.0)),
    )
    for amount, is_told in ((-1.0, True), (1.0, False)):
        warnings = portfolio_risk(outlook, instruments, np.array([amount]), sparse.csr_array((0, 1)), [0.99])[1]
        assert ("truncated" in [each.code for each in warnings]) == is_told


def test_the_other_series_move_by_their_regression_on_the_shocked_ones():
    moves = completed_moves(np.array([-3, np.nan, 1]), COVARIANCE)
    slopes = np.linalg.solve(COVARIANCE[np.ix_([0, 2], [0, 2])], COVARIANCE[1, [0, 2]])
    assert moves == pytest.approx([-3, slopes @ [-3, 1], 1])


def test_a_past_move_runs_between_the_last_closes_and_is_unknown_beyond_the_history():
    days, prices = weekdays(60), np.exp(np.sin(np.arange(60.0)) / 10)
    sample = from_prices(prices, columns=Columns(days=days))
    assert past_move(sample, days[0], days[3]) == pytest.approx(100 * np.log(prices[3] / prices[0]))
    # From a Saturday to the Sunday after the last close.
    assert past_move(sample, days[4] + 1, days[59] + 2) == pytest.approx(100 * np.log(prices[59] / prices[4]))
    assert np.isnan(past_move(sample, days[0] - 1, days[3]))
    assert np.isnan(past_move(sample, days[50], days[59] + 3))


def test_the_quick_normals_are_normal_and_independent():
    normals = standard_normals(np.random.Generator(np.random.SFC64(0)), 10**6)
    assert stats.kstest(normals, "norm").pvalue > 0.001
    assert np.sum(np.abs(normals) > 4) == pytest.approx(63, abs=4 * 63**0.5)
    assert abs(np.corrcoef(normals.reshape(2, -1) ** 2)[0, 1]) < 4 / (10**6 / 2) ** 0.5
