"""The engine as a library, with no service."""

import os
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estimation import simulation
from estimation.arrays import Floats
from estimation.compiled import cache_kernels_in
from estimation.errors import InputError
from estimation.fitting import run_fit
from estimation.model import Model
from estimation.plan import make_plan
from estimation.results import Fit
from estimation.sample import from_prices, from_returns


def fit(
    returns: ArrayLike | None = None,
    *,
    prices: ArrayLike | None = None,
    errors: str = "normal",
    leverage: bool = False,
    mean: str = "sample",
    method: str = "mcmc",
    unit: str | None = None,
    return_type: str = "log",
    tick: float | None = None,
    sampler: str | None = None,
    draws: int | None = None,
    chains: int | None = None,
    seed: int | None = None,
    priors: Mapping[str, Mapping[str, Any]] | None = None,
    fixed: Mapping[str, float] | None = None,
    options: Mapping[str, int | str] | None = None,
    threads: int = 1,
) -> Fit:
    """Estimate a stochastic-volatility model from returns or prices, oldest first.

    The options are those of `POST /v1/fits`, with the fields of `model` beside them. NaN marks a missing value,
    which is dropped with a warning. `threads` changes the speed and never the result. Raises `InputError` for
    unusable input, and `EstimationError` if the likelihood cannot be computed.
    """
    if (returns is None) == (prices is None):
        raise InputError("Give either `returns` or `prices`, and not both.")
    if prices is None:
        sample = from_returns(_series(returns, "returns"), unit=unit, return_type=return_type, tick=tick)
    elif return_type == "log":
        sample = from_prices(_series(prices, "prices"), unit=unit, tick=tick)
    else:
        raise InputError("`return_type` describes `returns`; prices always become log returns. Remove it.")
    if threads < 1:
        raise InputError(f"`threads` must be at least 1, not {threads}.")
    model = Model(errors, leverage, mean)
    plan = make_plan(
        sample,
        model,
        method=method,
        sampler=sampler,
        draws=draws,
        chains=chains,
        seed=seed,
        priors=priors,
        fixed=fixed,
        options=options,
    )
    _use_kernel_cache()
    return run_fit(sample, plan, threads=threads)


def simulate(
    length: int,
    parameters: Mapping[str, float],
    *,
    errors: str = "normal",
    leverage: bool = False,
    seed: int | None = None,
) -> simulation.Simulation:
    """Simulate `returns` and their `log_variance`, given a value for each of the model's parameters."""
    _use_kernel_cache()
    return simulation.simulate(Model(errors, leverage), parameters, length, np.random.default_rng(seed))


def _series(values: ArrayLike | None, name: str) -> Floats:
    try:
        series = np.asarray(values, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"`{name}` must hold only numbers: {error}.") from None
    if series.ndim == 2 and series.shape[1] == 1:
        series = series[:, 0]
    if series.ndim != 1:
        raise InputError(f"`{name}` must be one series, but has the shape {series.shape}. Pass a single column.")
    return series


@cache
def _use_kernel_cache() -> None:
    # With no home directory, kernels are compiled in memory.
    with suppress(RuntimeError):
        cache_kernels_in(Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache").expanduser() / "volserve" / "kernels")
