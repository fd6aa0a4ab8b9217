"""`volserve.fit`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from volserve.app.data.prefiltering import prefiltered, refuse_two_means, resolved_prefilter
from volserve.app.data.schemas import Prefiltering
from volserve.app.fits.plans import options_from_plan
from volserve.client.inputs import Data
from volserve.client.options import ModelOptions
from volserve.client.progress import progress_bar
from volserve.estimation.data.bars import OPEN
from volserve.estimation.data.columns import Columns
from volserve.estimation.data.sample import SizeLimits
from volserve.estimation.errors import InputError
from volserve.estimation.fitting.recommending import AUTO, recommend
from volserve.estimation.fitting.running import run_fit
from volserve.estimation.inference.methods import METHODS
from volserve.estimation.inference.planning import make_plan
from volserve.estimation.model.measurements import every_input, measurements_given
from volserve.estimation.model.processes import ONE_FACTOR
from volserve.estimation.model.specification import Model
from volserve.library.arguments import Names, matched_columns, named_columns, one_series, refuse_unknown
from volserve.library.fit import Fit
from volserve.library.kernels import use_kernel_cache
from volserve.library.refusals import checked
from volserve.library.source import Source, dates_given
from volserve.library.tables import taking_tables


@taking_tables
def fit(
    returns: Data | None = None,
    *,
    prices: ArrayLike | None = None,
    levels: ArrayLike | None = None,
    model: ModelOptions | str | None = None,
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
    periods_per_year: float | None = None,
    adjustments: Sequence[Mapping[str, Any]] = (),
    prefilter: bool = False,
    prefilter_lags: int | None = None,
    threads: int = 1,
    progress: bool | None = None,
    **measured: Any,
) -> Fit:
    """Estimate a stochastic-volatility model from returns, prices or levels; or from a DataFrame of bars, or a file.

    The options are those of `POST /v1/fits`, with the fields of `model` beside them. `model="auto"` takes the
    recommended model instead, and the fit's `model` and `model_reason` say which and why. Any other model uses every
    column that is given, and needs `range=True` for `high` and `low`. Each column has a value for each return or
    price: a pandas object is matched by its index, and anything else by position. `volume_law` is normal or poisson.
    `dates`, or else a pandas index of dates, give the order; without them the values run oldest first. The paths always
    do, and `positions` says which value each of their rows belongs to.

    NaN marks a missing value, which is dropped with a warning. Each doubt about the data is a `ServiceWarning`.
    `threads` changes only the speed. `progress` shows or hides the bar, as in the client.
    Raises `InputError` for unusable input, and `EstimationError` if the likelihood cannot be computed.
    """
    given = {"returns": returns, "prices": prices, "levels": levels}
    if len(kinds := [kind for kind, data in given.items() if data is not None]) != 1:
        raise InputError("Give either `returns`, `prices` or `levels`: one of them.")
    if volume is None and volume_law is not None:
        raise InputError("`volume_law` has no meaning without `volume`. Remove it.")
    data = given[kinds[0]]
    values = one_series(data, kinds[0])
    inputs = {name: measured.pop(name) for name in every_input() if name in measured}
    refuse_unknown(measured, "fit")
    beside = {"regressors": regressors, "volatility_regressors": volatility_regressors, **inputs}
    columns, named = named_columns(
        matched_columns(data, beside | {"volume": volume, "realized_variance": realized_variance}), calendar
    )
    labels = dates_given(data, dates, values.size, is_needed=bool(calendar))
    terms = unit, return_type, tick, closed_days, periods_per_year, tuple(map(dict, adjustments))
    source = Source(values, kinds[0], labels, columns, *terms)
    prefiltering = checked(Prefiltering, {"prefilter": prefilter, "prefilter_lags": prefilter_lags})
    dataset = prefiltered(source.dataset(), prefiltering, SizeLimits().min_returns)
    sample = dataset.sample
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
        found = recommend(sample, dataset.periods_per_year, *named[:2])
        is_bayesian = method in tuple(METHODS) and METHODS[method].bayesian
        chosen, priors, reason = (
            found.model,
            found.priors_with(priors or {}, fixed or {}, is_bayesian=is_bayesian),
            found.reason,
        )
    refuse_two_means(prefiltering, [chosen])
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
    use_kernel_cache(is_for_a_fit=True)
    with progress_bar(progress) as show:
        found_fit = run_fit(sample, plan, threads=threads, on_progress=partial(show, "fit"))
    request = options_from_plan(plan) | source.reading(dataset) | resolved_prefilter(dataset)
    return Fit._of(replace(found_fit, model_reason=reason), source, dataset, request)._heeded()


def _refuse_unread(model: Model, columns: Columns) -> None:
    if unread := [name for name in columns.inputs if name not in (*model.inputs, OPEN)]:
        raise InputError(f'This model does not read `{unread[0]}`. Add `range=True`, or use `model="auto"`.')


def _check_auto(model: Any, from_keywords: Model, named: tuple[Names, Names, Names]) -> None:
    if model != AUTO:
        raise InputError(f'`model` must be "{AUTO}", text such as "t+leverage", or a mapping of its fields.')
    if from_keywords != Model(regressors=named[0], volatility_regressors=named[1]):
        raise InputError("`auto` chooses the whole model. Remove the model's other fields, or `model`.")
