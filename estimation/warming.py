"""Compiles kernels ahead of any job."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from volserve.estimation.data.reading import from_returns
from volserve.estimation.evaluation.cross_checks import check_by_particles, kalman_path
from volserve.estimation.filters.assumed_density import approximate_log_likelihood
from volserve.estimation.filters.grid.likelihood import GridModel
from volserve.estimation.filters.observations import observe
from volserve.estimation.fitting.running import run_fit
from volserve.estimation.forecast.ensemble import Ensemble
from volserve.estimation.forecast.risk import Exposure, risk
from volserve.estimation.forecast.simulation import simulate
from volserve.estimation.forecast.updating import advance
from volserve.estimation.forecast.volatility import forecast
from volserve.estimation.inference.planning import make_plan
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.compiled import cache_kernels_in
from volserve.estimation.numerics.execution import Executor
from volserve.estimation.pricing.option_inputs import Clock
from volserve.estimation.pricing.option_prices import Market, Option, price_options

PROCESS = {"phi": 0.9, "sigma": 0.3}


def warm_up(cache_directory: Path) -> None:
    """Compile all but the late kernels, or load them from below `cache_directory`, by small tasks that reach them."""
    cache_kernels_in(cache_directory)
    values = {"mu": 0.0, "phi": 0.9, "sigma": 0.3, "rho": -0.3, "nu": 1.5, "skew": -0.5}
    model = Model("skew_ged", leverage=True)
    sample = from_returns(np.round(simulate(model, values, 60, np.random.default_rng(0)).returns, 1))
    fixed = {name: value for name, value in values.items() if name != "mu"}
    sampled = run_fit(sample, make_plan(sample, model, draws=20, chains=1, seed=0, fixed=fixed))
    for method in ("qml", "log_garch"):
        run_fit(sample, make_plan(sample, method=method, seed=0, fixed=PROCESS))

    data = observe(sample, model)
    # One draw is filtered in double precision, and several in single.
    for state in (sampled._state, run_fit(sample, make_plan(sample, model, seed=0, fixed=values))._state):
        advance(replace(state, origin=data.size - 1), data)
    ensemble = Ensemble.of(state)
    ensemble.next_return.var_and_es(np.array([0.99]))
    ensemble.next_return.cdf(ensemble.next_return.volatility()[None])
    forecast(ensemble, 1)
    with_mean = Model(mean="estimated")
    laws = Ensemble.of(run_fit(sample, make_plan(sample, with_mean, fixed={"mu": 0, "intercept": 0, **PROCESS}))._state)
    risk(laws, [0.99], [1], Exposure(money=1.0), 1, 0)
    # `auto` reaches the assumed-density filter on most data.
    two_factors = Model("skew_t", leverage=True, volatility="two_factor")
    point = {parameter.name: np.array([float(parameter.starts[0])]) for parameter in two_factors.parameters}
    approximate_log_likelihood(GridModel(two_factors, observe(sample, two_factors)), point, Executor())
    price_options(ensemble, [Option("call", 1.0, 1)], Market(1.0, 0.0, 0.0), Clock(252, 100), 1, 0)


def warm_up_late_kernels() -> None:
    """Those of the papers' own algorithms, and of the layered filters."""
    sample = from_returns(simulate(Model(), {"mu": 0.0, **PROCESS}, 60, np.random.default_rng(0)).returns)
    for sampler in ("single_move", "multi_move", "mixture"):
        run_fit(sample, make_plan(sample, sampler=sampler, draws=200, chains=1, seed=0, fixed=PROCESS))
    point = {name: np.array([value]) for name, value in {"mu": 0.0, **PROCESS}.items()}
    check_by_particles(sample, Model(), point, 100, 0)
    kalman_path(sample, Model(), point)
    regression = Model(mean="estimated")
    run_fit(sample, make_plan(sample, regression, sampler="single_move", draws=20, chains=1, seed=0, fixed=PROCESS))
    check_by_particles(sample, regression, point | {"intercept": np.zeros(1)}, 100, 0)
    for method, errors in (("sml", "normal"), ("sem", "flexible")):
        run_fit(sample, make_plan(sample, Model(errors), method=method, seed=0, fixed=PROCESS))
    second = {"shift": 1.0, "stay_low": 0.9, "stay_high": 0.9}, {"phi_fast": 0.5, "sigma_fast": 0.3}
    for volatility, values in zip(("switching", "two_factor"), second, strict=True):
        run_fit(sample, make_plan(sample, Model(volatility=volatility), fixed={"mu": 0.0, **PROCESS, **values}))
