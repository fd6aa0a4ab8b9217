import math
import pickle
import threading
from dataclasses import astuple
from functools import partial

import numpy as np
import pytest

from tests.estimation.cases import BASIC, codes, fit, held, is_late, numbers, points, simulated, typical
from tests.estimation.oracle import exact
from volserve.estimation.data.reading import from_returns
from volserve.estimation.errors import EstimationError
from volserve.estimation.evaluation.backtest.design import BacktestDesign
from volserve.estimation.evaluation.backtest.running import run_backtest
from volserve.estimation.evaluation.cross_checks import check_by_particles, kalman_path
from volserve.estimation.evaluation.diagnostics.residuals import pit_residuals
from volserve.estimation.forecast.ensemble import Ensemble
from volserve.estimation.forecast.risk import Exposure, risk
from volserve.estimation.inference.methods import METHODS, combinations
from volserve.estimation.inference.planning import make_plan
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.compiled import _entry_points
from volserve.estimation.pricing.option_inputs import Clock, option_inputs
from volserve.estimation.pricing.option_prices import Market, Option, price_options
from volserve.estimation.results import Estimate, MarginalLikelihood

RETURNS = simulated(length=200)
QUICK = {name: {"method": name} for name in METHODS} | {"mcmc": {"draws": 400}}
QUICK |= {name: {"sampler": name, "draws": 400} for name in ("single_move", "multi_move", "mixture")}
QUICK["sem"] |= {"options": {"paths": 2}}


class StoppedError(Exception):
    pass


def quick_fit(method, returns=RETURNS, **options):
    return fit(returns, **QUICK[method], **options)


def test_with_every_parameter_fixed_the_fit_reports_their_likelihood_and_paths():
    nodes, values = np.arange(-6, 5, 0.15), typical(BASIC)
    result, expected = fit(RETURNS, fixed=values), exact(from_returns(RETURNS), BASIC, values, nodes)
    assert (codes(result), result.converged, result.draws) == (["all_fixed"], True, {})
    assert result.parameters == {name: Estimate(value) for name, value in values.items()}
    assert result.log_likelihood == pytest.approx(expected.log_likelihood, abs=1e-3)
    assert result.log_marginal_likelihood == MarginalLikelihood(result.log_likelihood, 0)
    assert result.filtered.log_variance_mean == pytest.approx(expected.filtered @ nodes, abs=1e-4)
    assert result.smoothed.log_variance_mean == pytest.approx(expected.smoothed @ nodes, abs=1e-4)


def test_derived_quantities_follow_their_definitions():
    derived = fit(RETURNS, fixed={"mu": 2, "phi": -0.5, "sigma": 0.6}).derived
    expected = {"beta": math.e, "cv2": math.exp(0.48) - 1, "half_life": 1}
    assert {name: each.estimate for name, each in derived.items()} == pytest.approx(expected)


@pytest.mark.parametrize("method", QUICK)
@pytest.mark.long("sem")
def test_a_seed_gives_the_same_numbers_on_any_number_of_threads(method):
    one, two = (quick_fit(method, threads=threads) for threads in (1, 2))
    assert np.array_equal(numbers(one), numbers(two))


@pytest.mark.parametrize("method", QUICK)
@pytest.mark.parametrize("returns", [RETURNS, RETURNS.round(1)], ids=["plain", "zeros"])
@pytest.mark.long("sem")
def test_percent_and_decimal_give_the_same_answer(method, returns):
    percent, decimal, shift = quick_fit(method, returns), quick_fit(method, returns / 100), 2 * math.log(100)
    for name in ("phi", "sigma"):
        found, expected = (astuple(result.parameters[name])[:4] for result in (decimal, percent))
        assert found == pytest.approx(expected, rel=1e-4)
    assert decimal.parameters["mu"].estimate + shift == pytest.approx(percent.parameters["mu"].estimate, abs=1e-5)
    assert decimal.log_likelihood - returns.size * shift / 2 == pytest.approx(percent.log_likelihood, abs=1e-4)
    assert 100 * decimal.smoothed.upper == pytest.approx(percent.smoothed.upper, rel=1e-5)


@pytest.mark.parametrize("method", QUICK)
def test_progress_rises_from_zero_to_one_on_the_calling_thread(method):
    reports = []
    quick_fit(method, threads=2, on_progress=lambda done: reports.append((done, threading.current_thread())))
    fractions, threads = zip(*reports, strict=True)
    assert list(fractions) == sorted(fractions)
    assert 0 <= fractions[0] < 0.1
    assert fractions[-1] == pytest.approx(1)
    assert set(threads) == {threading.current_thread()}


@pytest.mark.parametrize("method", QUICK)
@pytest.mark.parametrize("stop_at", [0.0, 0.2, 0.95])
def test_a_progress_callback_that_raises_stops_the_fit_and_its_threads(method, stop_at):
    stops, threads = [], set(threading.enumerate())

    def stop(done):
        if done > stop_at:
            stops.append(done)
            raise StoppedError

    with pytest.raises(StoppedError):
        quick_fit(method, threads=2, on_progress=stop)
    assert len(stops) == 1
    assert set(threading.enumerate()) <= threads


@pytest.mark.parametrize("method", ["mcmc", "ml"])
def test_a_level_far_from_the_data_is_an_error_that_names_the_unit(method):
    with pytest.raises(EstimationError, match="unit of the returns"):
        quick_fit(method, fixed={"mu": -150, "phi": 0.5, "sigma": 0.01})


def test_a_model_that_is_sent_to_another_process_gives_the_same_fit():
    model = Model(mean="estimated")
    one, other = (fit(RETURNS[:60], each, method="ml") for each in (model, pickle.loads(pickle.dumps(model))))
    assert np.array_equal(numbers(one), numbers(other))


@pytest.mark.long
def test_nothing_compiles_a_kernel_after_the_warm_up(signatures_after_warm_up):
    # Zeros and a crash reach the interval tables and the float64 passes.
    returns = np.append(RETURNS[:60].round(1), -25)
    for each in combinations():
        model = Model(each.errors, each.leverage)
        options = {"draws": 20, "chains": 1, "sampler": each.sampler} if each.sampler else {}
        fixed = {} if each.errors == "flexible" else held(model, model.parameter_names[-1])
        result = fit(returns, model, method=each.method, fixed=fixed, **options)
        assert np.isfinite(numbers(result)).all(), each
    for result in (fit(simulated(), fixed=typical(BASIC)), fit(simulated(), Model("t", leverage=True), method="ml")):
        ensemble, clock = Ensemble.of(result._state), Clock(252, 100)
        risk(ensemble, [0.99], [1, 2], Exposure(short=True, money=1.0), 2**15, 1)
        option_inputs(ensemble, result._state.points, None, clock)
        price_options(ensemble, [Option("put", strike, 2) for strike in (1, 1.01)], Market(1, 0, 0), clock, 2**15, 1)
        pit_residuals(result._state, from_returns(simulated()), 1)
    run_backtest(from_returns(simulated()), BacktestDesign(100, 10, None, (0.99,)), partial(make_plan, method="ml"))
    check_by_particles(from_returns(returns), BASIC, points(typical(BASIC)), 100, 1)
    kalman_path(from_returns(returns), BASIC, points(typical(BASIC)))
    assert [kernel.signatures for kernel in sorted(_entry_points, key=is_late)] == signatures_after_warm_up
