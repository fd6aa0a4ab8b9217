"""Small tasks that reach the kernels, and so compile or load them ahead of any job.

A group's kernels share their subroutines, which numba compiles once in each process that needs them.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from volserve.estimation.data.reading import from_returns
from volserve.estimation.data.sample import Sample
from volserve.estimation.evaluation.cross_checks import check_by_particles, kalman_path
from volserve.estimation.filters.assumed_density import approximate_log_likelihood
from volserve.estimation.filters.grid.likelihood import EXACT, FAST, GridModel
from volserve.estimation.filters.grid.paths import volatility_paths
from volserve.estimation.filters.observations import observe
from volserve.estimation.filters.particle.smoothing import draw_log_variances
from volserve.estimation.fitting.result import Fit
from volserve.estimation.fitting.running import run_fit
from volserve.estimation.forecast.ensemble import Ensemble
from volserve.estimation.forecast.risk import Exposure, risk
from volserve.estimation.forecast.simulation import simulate
from volserve.estimation.forecast.state import filter_whole
from volserve.estimation.forecast.updating import advance
from volserve.estimation.forecast.volatility import forecast
from volserve.estimation.inference.marginal.independence import metropolis
from volserve.estimation.inference.planning import make_plan
from volserve.estimation.model.design import Design
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.compiled import cache_kernels_in
from volserve.estimation.numerics.execution import Executor
from volserve.estimation.pricing.option_inputs import Clock
from volserve.estimation.pricing.option_prices import Market, Option, price_options

PROCESS = {"phi": 0.9, "sigma": 0.3}
_MODEL = Model("skew_ged", leverage=True)
_VALUES = {"mu": 0.0, **PROCESS, "rho": -0.3, "nu": 1.5, "skew": -0.5}


def warm_up(cache_directory: Path) -> None:
    """Compile all but the late kernels in this process, or load them from below `cache_directory`."""
    cache_kernels_in(cache_directory)
    for name in (*FIRST, *USUAL):
        GROUPS[name]()
    first_fit()


def warm_up_late_kernels() -> None:
    """Those of the layered filters, and of the papers' own algorithms."""
    for name in (*SOON, *LATE):
        GROUPS[name]()


def first_fit() -> Fit:
    """It reaches every kernel of the first groups."""
    sample, fixed = _sample(), {name: value for name, value in _VALUES.items() if name != "mu"}
    return run_fit(sample, make_plan(sample, _MODEL, draws=20, chains=1, seed=0, fixed=fixed))


def _sample() -> Sample:
    """Rounded, so that it has zeros."""
    return from_returns(np.round(np.random.default_rng(0).standard_normal(60), 1))


def _plain() -> tuple[GridModel, dict[str, Floats]]:
    """The basic model, which needs no kernel for its tables, and two draws of it."""
    sample = from_returns(np.random.default_rng(0).standard_normal(60))
    points = {name: np.full(2, value) for name, value in {"mu": 0.0, **PROCESS}.items()}
    return GridModel(Model(), observe(sample, Model())), points


def _single_precision() -> None:
    grid, points = _plain()
    grid.log_likelihood(points, FAST, Executor())
    volatility_paths(grid, points, Executor())
    Ensemble.of(filter_whole(grid, points, Executor())).next_return.var_and_es(np.array([0.99]))


def _double_precision() -> None:
    """With the small kernels, and the assumed-density filter that guides a fit with leverage."""
    grid, points = _plain()
    grid.log_likelihood(points, EXACT, Executor())
    leveraged = GridModel(_MODEL, observe(_sample(), _MODEL))
    point = {name: np.array([value]) for name, value in _VALUES.items()}
    leveraged.tables(point, FAST)
    approximate_log_likelihood(leveraged, point, Executor())
    metropolis(np.zeros(2), np.zeros((1, 1)))


def _forecasts() -> None:
    sample = _sample()
    data = observe(sample, _MODEL)
    # One draw is filtered in double precision, and several in single.
    for fit in (first_fit(), run_fit(sample, make_plan(sample, _MODEL, seed=0, fixed=_VALUES))):
        ensemble = Ensemble.of(fit._state)
        forecast(ensemble, 1)
        advance(replace(fit._state, origin=data.size - 1), data)
    ensemble.next_return.cdf(ensemble.next_return.volatility()[None])
    with_mean = Model(mean="estimated")
    laws = Ensemble.of(run_fit(sample, make_plan(sample, with_mean, fixed={"mu": 0, "intercept": 0, **PROCESS}))._state)
    risk(laws, [0.99], [1], Exposure(money=1.0), 1, 0)
    price_options(ensemble, [Option("call", 1.0, 1)], Market(1.0, 0.0, 0.0), Clock(252, 100), 1, 0)
    for method in ("qml", "log_garch"):
        run_fit(sample, make_plan(sample, method=method, seed=0, fixed=PROCESS))


def _layered(volatility: str, **values: float) -> None:
    """In both precisions."""
    model, points = Model(volatility=volatility), _plain()[1] | {name: np.full(2, v) for name, v in values.items()}
    for accuracy in (FAST, EXACT):
        GridModel(model, observe(_sample(), model)).log_likelihood(points, accuracy, Executor())


def _papers() -> None:
    sample = from_returns(simulate(Model(), {"mu": 0.0, **PROCESS}, 60, np.random.default_rng(0)).returns)
    for sampler in ("single_move", "multi_move", "mixture"):
        run_fit(sample, make_plan(sample, sampler=sampler, draws=200, chains=1, seed=0, fixed=PROCESS))
    regression = Model(mean="estimated")
    run_fit(sample, make_plan(sample, regression, sampler="single_move", draws=20, chains=1, seed=0, fixed=PROCESS))


def _cross_checks() -> None:
    sample = from_returns(simulate(Model(), {"mu": 0.0, **PROCESS}, 60, np.random.default_rng(0)).returns)
    point = {name: np.array([value]) for name, value in {"mu": 0.0, **PROCESS}.items()}
    check_by_particles(sample, Model(), point, 100, 0)
    kalman_path(sample, Model(), point)
    check_by_particles(sample, Model(mean="estimated"), point | {"intercept": np.zeros(1)}, 100, 0)
    draw_log_variances(Design.of(sample, Model()), point, np.ones(1), 1, np.random.default_rng(0), Executor())
    for method, errors in (("sml", "normal"), ("sem", "flexible")):
        run_fit(sample, make_plan(sample, Model(errors), method=method, seed=0, fixed=PROCESS))


GROUPS: dict[str, Callable[[], None]] = {
    "single_precision": _single_precision,
    "double_precision": _double_precision,
    "forecasts": _forecasts,
    "two_factor": partial(_layered, "two_factor", phi_fast=0.5, sigma_fast=0.3),
    "papers": _papers,
    "switching": partial(_layered, "switching", shift=1.0, stay_low=0.9, stay_high=0.9),
    "cross_checks": _cross_checks,
}
# What a first fit needs; what every worker loads; what `auto` needs for closes; and what few fits need.
FIRST, USUAL = ("single_precision", "double_precision"), ("forecasts",)
SOON, LATE = ("two_factor",), ("papers", "switching", "cross_checks")
