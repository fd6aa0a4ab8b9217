"""Models, parameters and series that the engine's tests share."""

from dataclasses import asdict

import numpy as np

from volserve.estimation.data.reading import from_returns
from volserve.estimation.filters.grid.likelihood import EXACT, GridModel
from volserve.estimation.filters.observations import observe
from volserve.estimation.fitting.running import run_fit
from volserve.estimation.forecast.simulation import simulate
from volserve.estimation.inference.planning import make_plan
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.execution import Executor

TYPICAL = {"mu": -0.5, "phi": 0.9, "sigma": 0.35, "rho": -0.5, "df": 6.0, "nu": 1.4, "skew": -1.5, "asymmetry": -0.3}
TYPICAL |= {"gap_2": 3.0, "gap_3": 3.2, "spread_1": 1.2, "spread_2": 1.6, "spread_3": 2.5}
ERRORS = ("normal", "t", "ged", "skew_normal", "skew_ged", "skew_t")
MODELS = [Model(errors, leverage) for errors in ERRORS for leverage in (False, True)]
BASIC = Model()


def label(value):
    """A test's id for a model; None leaves anything else to pytest."""
    return f"{value.errors}{'-leverage' * value.leverage}" if isinstance(value, Model) else None


def typical(model, **changes):
    return {name: (TYPICAL | changes)[name] for name in model.parameter_names}


def held(model, *free, **changes):
    """Values at which to fix all but the free parameters."""
    return {name: value for name, value in typical(model, **changes).items() if name not in free}


def simulated(model=BASIC, length=120, seed=1, **changes):
    return simulate(model, typical(model, **changes), length, np.random.default_rng(seed)).returns


def points(*draws):
    return {name: np.array([draw[name] for draw in draws], dtype=float) for name in draws[0]}


def grid_of(sample, model):
    return GridModel(model, observe(sample, model))


def log_likelihood(sample, model, values, accuracy=EXACT):
    return grid_of(sample, model).log_likelihood(points(values), accuracy, Executor())[0]


def fit(returns, model=BASIC, *, seed=1, threads=1, on_progress=None, **options):
    sample = from_returns(returns)
    return run_fit(sample, make_plan(sample, model, seed=seed, **options), threads=threads, on_progress=on_progress)


def codes(result):
    return [notice.code for notice in result.warnings]


_NOT_ESTIMATED = ("cpu_seconds", "positions", "_state", "_source", "_dataset", "_request")


def numbers(result):
    """Every number of a fit but its CPU time, in one array."""

    def leaves(value):
        if isinstance(value, dict):
            return [leaf for each in value.values() for leaf in leaves(each)]
        return [] if value is None or isinstance(value, str | tuple | list) else [np.ravel(value)]

    return np.concatenate(leaves(asdict(result) | dict.fromkeys(_NOT_ESTIMATED)))


def is_late(kernel):
    """Few fits need these kernels, so a start does not wait for them."""
    late = ("gibbs", "particle", "layered", "importance", "mixture_kalman", "log_square_mixtures", "kalman_smoother")
    return bool(set(late) & set(kernel.__module__.split(".")))
