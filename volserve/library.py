"""The engine as a library, with no service."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from volserve.client.cells import dates_of
from volserve.client.columns import REGRESSOR_FIELDS, take_columns
from volserve.estimation.compiling import compile_first
from volserve.estimation.data.bars import OPEN
from volserve.estimation.data.columns import Columns
from volserve.estimation.errors import InputError
from volserve.estimation.fitting.recommending import AUTO, recommend
from volserve.estimation.fitting.result import Fit
from volserve.estimation.fitting.running import run_fit
from volserve.estimation.forecast import simulation
from volserve.estimation.inference.methods import METHODS
from volserve.estimation.inference.planning import make_plan
from volserve.estimation.model.measurements import MEASUREMENTS, every_input, measurements_given
from volserve.estimation.model.processes import ONE_FACTOR
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.compiled import cache_kernels_in
from volserve.estimation.numerics.places import kernel_dir
from volserve.samples import index_dates, read_dates, sample_of

_Names = tuple[str, ...]


def fit(
    returns: ArrayLike | None = None,
    *,
    prices: ArrayLike | None = None,
    levels: ArrayLike | None = None,
    model: str | None = None,
    errors: str = "normal",
    leverage: bool = False,
    mean: str | None = None,
    ar: int = 0,
    ma: int = 0,
    in_mean: bool = False,
    calendar: Sequence[str] = (),
    volatility: str = ONE_FACTOR,
    regressors: Mapping[str, ArrayLike] | None = None,
    volatility_regressors: Mapping[str, ArrayLike] | None = None,
    volume: ArrayLike | None = None,
    volume_law: str | None = None,
    volume_trend: str = "moving",
    realized_variance: ArrayLike | None = None,
    dates: ArrayLike | None = None,
    method: str = "mcmc",
    unit: str | None = None,
    return_type: str = "log",
    tick: float | None = None,
    closed_days: str = "detect",
    sampler: str | None = None,
    draws: int | None = None,
    chains: int | None = None,
    seed: int | None = None,
    priors: Mapping[str, Mapping[str, Any]] | None = None,
    fixed: Mapping[str, float] | None = None,
    options: Mapping[str, int | str] | None = None,
    threads: int = 1,
    **measured: Any,
) -> Fit:
    """Estimate a stochastic-volatility model from returns, prices or levels.

    The options are those of `POST /v1/fits`, with the fields of `model` beside them. `model="auto"` takes the
    recommended model instead, and the fit's `model` and `model_reason` say which and why. Any other model uses every
    column that is given, and needs `range=True` for `high` and `low`. Each column has a value for each return or
    price: a pandas object is matched by its index, and anything else by position. `volume_law` is normal or poisson.
    `dates`, or else a pandas index of dates, give the order; without them the values run oldest first. The paths always
    do, and `positions` says which value each of their rows belongs to.

    NaN marks a missing value, which is dropped with a warning. `threads` changes only the speed.
    Raises `InputError` for unusable input, and `EstimationError` if the likelihood cannot be computed.
    """
    given = {"returns": returns, "prices": prices, "levels": levels}
    if len(kinds := [kind for kind, data in given.items() if data is not None]) != 1:
        raise InputError("Give either `returns`, `prices` or `levels`: one of them.")
    if volume is None and volume_law is not None:
        raise InputError("`volume_law` has no meaning without `volume`. Remove it.")
    data = given[kinds[0]]
    values = _series(data, kinds[0])
    inputs = {name: measured.pop(name) for name in every_input() if name in measured}
    _refuse_unknown(measured, "fit")
    beside = {"regressors": regressors, "volatility_regressors": volatility_regressors, **inputs}
    columns, named = _columns(
        _beside(data, beside | {"volume": volume, "realized_variance": realized_variance}), calendar
    )
    read = read_dates(dates, values.size) if dates is not None else index_dates(data, is_needed=bool(calendar))
    sample = sample_of(values, kinds[0], read, columns, unit, return_type, tick, closed_days)
    if threads < 1:
        raise InputError(f"`threads` must be at least 1, not {threads}.")
    measured |= {"volume": volume_law} if volume_law else {}
    measured = dict.fromkeys(measurements_given(columns.inputs) if model is None else (), True) | measured
    parts, reason = (ar, ma, in_mean, *named, volatility), None
    chosen = Model(errors, leverage, "" if mean is None else mean, *parts, volume_trend=volume_trend, **measured)
    if model is None:
        _refuse_unread(chosen, columns)
    else:
        _check_auto(model, chosen, named)
        found = recommend(sample, None, *named[:2])
        is_bayesian = method in tuple(METHODS) and METHODS[method].bayesian
        chosen, priors, reason = (
            found.model,
            found.priors_with(priors or {}, fixed or {}, is_bayesian=is_bayesian),
            found.reason,
        )
    plan = make_plan(
        sample,
        chosen,
        method=method,
        sampler=sampler,
        draws=draws,
        chains=chains,
        seed=seed,
        priors=priors,
        fixed=fixed,
        options=options,
    )
    _use_kernel_cache(is_for_a_fit=True)
    return replace(run_fit(sample, plan, threads=threads), model_reason=reason)


def simulate(
    length: int,
    parameters: Mapping[str, float],
    *,
    errors: str = "normal",
    leverage: bool = False,
    seed: int | None = None,
    mean: str | None = None,
    ar: int = 0,
    ma: int = 0,
    in_mean: bool = False,
    calendar: Sequence[str] = (),
    volatility: str = ONE_FACTOR,
    regressors: Mapping[str, ArrayLike] | None = None,
    volatility_regressors: Mapping[str, ArrayLike] | None = None,
    volume: str | None = None,
    realized_variance: bool = False,
    dates: ArrayLike | None = None,
    **measured: Any,
) -> simulation.Simulation:
    """Simulate `returns` and their `log_variance`, given a value for each of the model's parameters.

    The model's fields are those of `fit`, but `volume` names its law, and `realized_variance` asks for one. With
    `range=True`, `inputs` has the `open`, `high` and `low` of closes that start from 100 and move by the returns in
    percent.
    """
    _refuse_unknown(measured, "simulate")
    beside = {"regressors": regressors, "volatility_regressors": volatility_regressors}
    columns, named = _columns(_beside(None, beside), calendar)
    if dates is not None:
        if not calendar:
            raise InputError("`dates` serve only a `calendar`. Remove them, or name its effects.")
        columns = replace(columns, days=(days := read_dates(dates, length).days))
        if (np.diff(days) < 0).any():
            raise InputError("`dates` must run oldest first.")
    parts = (ar, ma, in_mean, *named, volatility)
    model = Model(
        errors,
        leverage,
        "" if mean is None else mean,
        *parts,
        volume=volume,
        realized_variance=realized_variance,
        **measured,
    )
    _use_kernel_cache(is_for_a_fit=False)
    return simulation.simulate(model, parameters, length, np.random.default_rng(seed), columns)


def _refuse_unknown(keywords: Mapping[str, Any], function: str) -> None:
    known = MEASUREMENTS.keys() | {setting.name for each in MEASUREMENTS.values() for setting in each.settings}
    if unknown := keywords.keys() - known:
        raise TypeError(f"{function}() got an unexpected keyword argument {min(unknown)!r}")


def _refuse_unread(model: Model, columns: Columns) -> None:
    if unread := [name for name in columns.inputs if name not in (*model.inputs, OPEN)]:
        raise InputError(f'This model does not read `{unread[0]}`. Add `range=True`, or use `model="auto"`.')


def _check_auto(model: Any, from_keywords: Model, named: tuple[_Names, _Names, _Names]) -> None:
    if model != AUTO:
        raise InputError(
            f'`model` may only be "{AUTO}". Give any other by its fields, as in errors="t", leverage=True.'
        )
    if from_keywords != Model(regressors=named[0], volatility_regressors=named[1]):
        raise InputError("`auto` chooses the whole model. Remove the model's other fields, or `model`.")


def _beside(data: Any, columns: Mapping[str, Any]) -> dict[str, Any]:
    """The regressors and the measurements' columns, matched to the data's rows as the client matches them."""
    given = {name: each for name, each in columns.items() if each is not None}
    try:
        taken = take_columns(given, data, dates_of(data))
    except (TypeError, ValueError) as error:
        raise InputError(str(error)) from None
    for field in given:
        form = "a value for each return or price" if field in every_input() else 'columns by name, like {"vix": values}'
        raise InputError(f"`{field}` must hold {form}.")
    return taken


def _columns(beside: Mapping[str, Any], calendar: Sequence[str]) -> tuple[Columns, tuple[_Names, _Names, _Names]]:
    """Also the model's `regressors`, `volatility_regressors` and `calendar`. Names are sorted, as by the service."""
    pool: dict[str, Floats] = {}
    names = []
    for field in REGRESSOR_FIELDS:
        own = {name: np.array(each, dtype=float) for name, each in beside.get(field, {}).items()}
        for name, values in own.items():
            if not np.array_equal(pool.setdefault(name, values), values, equal_nan=True):
                raise InputError(f"The regressor `{name}` has different values in the mean and in the volatility.")
        names.append(tuple(sorted(own)))
    effects = (calendar,) if isinstance(calendar, str) else tuple(calendar)
    inputs = {name: np.array(beside[name], dtype=float) for name in every_input() if name in beside}
    return Columns(pool, inputs), (names[0], names[1], effects)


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
def _use_kernel_cache(*, is_for_a_fit: bool) -> None:
    # With no home directory, kernels are compiled in memory.
    with suppress(RuntimeError):
        (compile_first if is_for_a_fit else cache_kernels_in)(kernel_dir())
