"""Forecasts after a fit with fixed values, against plain simulation from the dense filter's last state."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from tests.estimation.model.richer_cases import MODELS, TOGETHER, as_point, regressors, simulated, values_of, weekend
from tests.estimation.model.richer_oracle import effect, exact
from volserve.estimation.data.columns import Columns
from volserve.estimation.errors import InputError
from volserve.estimation.filters.grid.likelihood import GridModel
from volserve.estimation.filters.observations import observe, observe_further
from volserve.estimation.fitting.running import run_fit
from volserve.estimation.forecast.daily import daily_laws
from volserve.estimation.forecast.ensemble import Ensemble
from volserve.estimation.forecast.risk import Exposure, risk
from volserve.estimation.forecast.simulation import simulate
from volserve.estimation.forecast.updating import advance, extend_paths
from volserve.estimation.forecast.volatility import forecast
from volserve.estimation.inference.planning import make_plan
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.execution import Executor
from volserve.estimation.pricing.option_inputs import Clock, option_inputs
from volserve.estimation.pricing.option_prices import Market, Option, price_options
from volserve.estimation.results import Paths

SIZE, HORIZON, PATHS = 80, 8, 200_000
CASES = {name: replace(model, leverage=True) for name, model in (MODELS | TOGETHER).items() if not model.measurements}
CASES["all_switching"] = replace(TOGETHER["all_switching"], errors="t")
FUTURE = regressors(SIZE + HORIZON, np.random.default_rng(1)).rows(slice(SIZE, None))


def fixed_fit(sample, model, values):
    return run_fit(sample, make_plan(sample, model, fixed=values, seed=0))


@cache
def futures(name):
    """The ensemble; and each simulated path's log-variances, shocks and returns, shaped (steps, paths)."""
    model, rng = CASES[name], np.random.default_rng(2)
    sample, v = simulated(model, SIZE, seed=11), {"rho": 0, "rho_fast": 0} | values_of(model)
    dense = exact(sample, model, v, weekend(sample))
    state = rng.choice(dense.second.size, PATHS, p=dense.predicted[-1] / dense.predicted[-1].sum())
    second = dense.second[state]
    h = dense.log_variance[state] - v.get("shift", 1) * second
    named = FUTURE.regressors | {"weekend": ((FUTURE.days - 4) % 7 == 0).astype(float)}
    means, log_variance_offsets = v.get("intercept", 0) + effect("b", named, v, HORIZON), effect("c", named, v, HORIZON)
    errors = list(sample.returns - v.get("intercept", 0))
    shocks, logs, returns = list(sample.returns - dense.means), [], []
    correlations = [[1, v["rho"], v["rho_fast"]], [v["rho"], 1, 0], [v["rho_fast"], 0, 1]]
    for step in range(HORIZON):
        e, slow, fast = np.linalg.cholesky(correlations) @ rng.standard_normal((3, PATHS))
        logs.append(h + v.get("shift", 1) * second + log_variance_offsets[step])
        z = e * np.sqrt((v["df"] - 2) / rng.chisquare(v["df"], PATHS)) if "df" in v else e
        carried = sum(v[f"ar{i}"] * errors[-i] for i in range(1, model.ar + 1)) + v.get("ma1", 0) * shocks[-1]
        shocks.append(np.exp(logs[-1] / 2) * z)
        errors.append(carried + shocks[-1])
        returns.append(means[step] + v.get("in_mean", 0) * np.exp(logs[-1]) + errors[-1])
        h = v["mu"] + v["phi"] * (h - v["mu"]) + v["sigma"] * slow
        if "shift" in v:
            second = np.where(
                rng.uniform(size=PATHS) < np.where(second, v["stay_high"], v["stay_low"]), second, 1 - second
            )
        else:
            second = v.get("phi_fast", 0) * second + v.get("sigma_fast", 0) * fast
    ensemble = Ensemble.of(fixed_fit(sample, model, values_of(model))._state, FUTURE)
    return ensemble, np.array(logs), np.array(shocks[SIZE:]), np.array(returns)


def assert_within_errors(found, samples, own_error=0.0):
    error = np.hypot(samples.std(axis=-1) / np.sqrt(samples.shape[-1]), own_error)
    assert np.all(np.abs(found - samples.mean(axis=-1)) < 4.5 * error)


@pytest.mark.parametrize("name", CASES)
def test_the_forecast_matches_simulation(name):
    ensemble, logs, _, _ = futures(name)
    found = forecast(ensemble, HORIZON)
    assert_within_errors(found.volatility**2, np.exp(logs))
    # The dense filter's first step lies on a lattice, which has no quantiles to speak of.
    for share, end in ((0.025, found.lower), (0.5, found.median), (0.975, found.upper)):
        assert_within_errors(share, logs[1:] < 2 * np.log(end[1:, None]), own_error=0.005 * min(share, 1 - share))


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("short", [False, True])
def test_risk_matches_simulation(name, short):
    ensemble, _, _, returns = futures(name)
    for row in risk(ensemble, [0.6, 0.99], [1, 3, HORIZON], Exposure(short, money=1.0, whole=100), 2**17, 0).rows:
        losses = returns[: row.horizon].sum(axis=0) * (1 if short else -1)
        own = np.sqrt(row.level * (1 - row.level) / 2**17) * (row.horizon > 1)
        assert_within_errors(1 - row.level, losses > row.var, own)
        assert_within_errors(row.es, row.var + np.maximum(losses - row.var, 0) / (1 - row.level), row.es_mcse)
        money = np.expm1(losses / 100) if short else -np.expm1(-losses / 100)
        excess = np.maximum(money - row.money_var, 0) / (1 - row.level)
        assert_within_errors(row.money_es, row.money_var + excess, row.money_es_mcse)


@pytest.mark.parametrize("name", CASES)
def test_options_match_simulation_and_ignore_the_mean(name):
    (ensemble, logs, shocks, _), clock = futures(name), Clock(252, 100)
    (term,) = option_inputs(ensemble, as_point(values_of(CASES[name])), [HORIZON], clock).rows
    assert_within_errors(term.volatility**2 / clock.variance_factor, np.exp(logs).mean(axis=0))
    assert term.lower < term.volatility < term.upper
    (quote,) = price_options(ensemble, [Option("put", 0.98, HORIZON)], Market(1, 0, 0), clock, 2**16, 0).rows
    prices = np.exp((shocks / 100 - np.exp(logs) / 2e4).sum(axis=0))
    assert_within_errors(quote.price, np.maximum(0.98 - prices / prices.mean(), 0), quote.mcse)
    assert quote.lower < quote.price < quote.upper


@pytest.mark.parametrize("name", ["log_variance_offsets", "two_factor", "switching"])
def test_the_long_run_volatility_is_that_of_a_long_simulation(name):
    model, rng = CASES[name], np.random.default_rng(3)
    sample, values = simulated(model, 3000, seed=12), values_of(model)
    ensemble = Ensemble.of(fixed_fit(sample, model, values)._state, FUTURE)
    found = option_inputs(ensemble, as_point(values), [1], Clock(1, 1)).long_run_volatility.estimate
    variances = np.exp(simulate(model, values, 10**6, rng, regressors(10**6, rng)).log_variance)
    # The sample's own regressors are a little off their expected values.
    assert_within_errors(found**2, variances.reshape(100, -1).mean(axis=1), 0.005 * found**2)


@pytest.mark.parametrize("name", [*MODELS, "all_switching"])
def test_daily_laws_multiply_to_the_likelihood_of_the_returns(name):
    model = replace((MODELS | TOGETHER)[name], leverage=True)
    sample, values = simulated(model, SIZE, seed=13), values_of(model)
    dense, data = exact(sample, model, values, weekend(sample)), observe(sample, model)
    ((_, laws),) = daily_laws(GridModel(model, data), as_point(values), range(SIZE), Executor())
    variances = np.exp(dense.log_variance + dense.log_variance_offsets[:, None])
    shocks = (sample.returns - dense.means)[:, None] - values.get("in_mean", 0) * variances
    densities = (dense.predicted[:-1] * np.exp(-(shocks**2) / variances / 2) / np.sqrt(2 * np.pi * variances)).sum(
        axis=1
    )
    assert laws.log_density((sample.returns - data.mean)[:, None])[:, 0] == pytest.approx(np.log(densities), abs=1e-3)


@pytest.mark.parametrize("name", ["arma", "calendar", "two_factor", "switching", "all_two_factor"])
def test_an_update_equals_a_fit_of_the_longer_series(name):
    model = replace((MODELS | TOGETHER)[name], mean="estimated")
    whole, values = simulated(model, 300, seed=14, gaps=True), values_of(model)
    first = whole.window(0, 290, None)
    earlier, later = fixed_fit(first, model, values), fixed_fit(whole, model, values)
    data = observe_further(observe(first, model), first, whole.returns[290:], whole.columns.rows(slice(290, None)))
    moved = advance(earlier._state, data)
    future = replace(FUTURE, days=None)
    found, expected = (risk(Ensemble.of(each, future), [0.99], [1], Exposure(), 1, 0) for each in (moved, later._state))
    assert found.rows[0].var == pytest.approx(expected.rows[0].var, rel=1e-3)
    extended = extend_paths(Paths(earlier.filtered, earlier.smoothed), moved, data, Executor())
    for column, values in vars(extended.smoothed).items():
        assert values == pytest.approx(getattr(later.smoothed, column), rel=0.01, abs=0.01)


def test_different_models_average_their_variances():
    parts = [
        (share, futures(name)[0].states[0])
        for share, name in ((0.5, "switching"), (0.3, "two_factor"), (0.2, "calendar"))
    ]
    expected = sum(share * forecast(Ensemble.of(state, FUTURE), HORIZON).volatility ** 2 for share, state in parts)
    assert forecast(Ensemble(parts, FUTURE), HORIZON).volatility ** 2 == pytest.approx(expected)


def test_future_regressors_are_asked_for():
    in_mean, in_volatility = (futures(name)[0].states[0] for name in ("regression", "log_variance_offsets"))
    assert np.isfinite(forecast(Ensemble.of(in_mean), 3).volatility).all()
    with pytest.raises(InputError, match="regressor `x`"):
        risk(Ensemble.of(in_mean), [0.99], [1], Exposure(), 1, 0)
    with pytest.raises(InputError, match="3 future values of the regressor `w`"):
        forecast(Ensemble.of(in_volatility, Columns({"w": np.ones(2)})), 3)


def test_future_dates_are_assumed_with_a_warning_and_a_holiday_counts():
    state = futures("calendar")[0].states[0]
    assumed, given = (forecast(Ensemble.of(state, future), HORIZON) for future in (Columns(), FUTURE))
    assert assumed.volatility == pytest.approx(given.volatility)
    assert ([each.code for each in assumed.warnings], given.warnings) == (["dates_assumed"], ())
    after_a_holiday = forecast(Ensemble.of(state, Columns(days=FUTURE.days[1:])), 1)
    assert after_a_holiday.volatility[0] == pytest.approx(given.volatility[0] * np.exp(0.5 / 2))


def test_a_calendar_on_weekly_returns_asks_for_the_dates():
    model = Model(calendar=("january",))
    daily = simulated(Model(), 120, seed=15)
    sample = replace(daily, columns=Columns(days=11_000 + 7 * np.arange(120)).aligned(np.arange(120)))
    values = {"mu": 0, "phi": 0.9, "sigma": 0.2, "intercept": 0, "b_january": 0, "c_january": 0.3}
    with pytest.raises(InputError, match="keep no timetable"):
        forecast(Ensemble.of(fixed_fit(sample, model, values)._state), 2)
