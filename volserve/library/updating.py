"""Carries a library fit on over later data, as the service carries a series' current fit."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from volserve.app.data.columns import INPUTS, by_key, from_keys, label_of
from volserve.app.data.prefiltering import apply_prefilter
from volserve.app.series.following import FollowedFit
from volserve.estimation.data.returns import UNITS
from volserve.estimation.errors import InputError
from volserve.estimation.forecast.updating import extend_paths, weighted_paths
from volserve.estimation.numerics.arrays import Floats, Integers
from volserve.estimation.numerics.compiled import single_threaded_blas
from volserve.estimation.numerics.execution import Executor
from volserve.estimation.results import Notice, Paths
from volserve.library.arguments import matched_columns, named_columns, one_series
from volserve.library.kernels import use_kernel_cache
from volserve.library.source import Source, dates_given, read_dates
from volserve.library.tables import KINDS, is_table, read_table

if TYPE_CHECKING:
    from volserve.library.fit import Fit

_BESIDE = ("regressors", "volatility_regressors", *INPUTS)


def updated(fit: "Fit", data: Any, options: dict[str, Any]) -> "Fit":
    is_unnamed = data is not None and not is_table(data)
    if is_table(data):
        read = read_table(data, options | {"model": fit.model})
        options = {name: read[name] for name in (*KINDS, *_BESIDE, "dates", "adjustments") if name in read}
    elif is_unnamed:
        options = {"returns": data, **options}
    if unknown := options.keys() - {*KINDS, *_BESIDE, "dates", "adjustments"}:
        raise TypeError(f"update() got an unexpected keyword argument {min(unknown)!r}")
    if len(kinds := [kind for kind in KINDS if kind in options]) != 1:
        raise InputError("Give either new returns, `prices=` or `levels=`: one of them.")
    data = options[kind := kinds[0]]
    values = one_series([data] if np.isscalar(data) else data, kind)
    columns = named_columns(matched_columns(data, {name: options.get(name) for name in _BESIDE}), ())[0]
    columns.check(values.size, kind)
    later = replace(fit._source, values=values, kind=kind, columns=columns)
    later = replace(later, dates=dates_given(data, options.get("dates"), values.size))
    if is_unnamed:
        _refuse_prices(fit, values)
    added = tuple(dict(each) for each in options.get("adjustments", ()) if each not in fit._source.adjustments)
    return carried_on(fit._estimated or fit, replace(_joined(fit, later), adjustments=fit._source.adjustments + added))


def carried_on(estimated: "Fit", source: Source) -> "Fit":
    """Always from the estimated fit, so that the outcome does not depend on the portions in which the data came."""
    seen = estimated._dataset
    now = replace(source, unit=estimated.unit, periods_per_year=seen.periods_per_year).dataset()
    now = replace(now, sample=replace(now.sample, unit_assumed=seen.sample.unit_assumed))
    followed = FollowedFit(seen, now := apply_prefilter(now, seen.prefilter) if seen.prefilter else now)
    use_kernel_cache(is_for_a_fit=True)
    with single_threaded_blas():
        state, observations = followed.carry_on(estimated._state)
        if followed.is_changed:
            paths = weighted_paths(state, observations, Executor())
        else:
            paths = extend_paths(Paths(estimated.filtered, estimated.smoothed), state, observations, Executor())
        warnings = followed.warnings(list(estimated.warnings), state, observations)
    if reason := followed.reason_to_refit(state):
        warnings.insert(0, Notice("refit_due", f"{reason} Fit the series again."))
    return replace(
        estimated,
        observations=now.sample.returns.size,
        missing_returns=int(now.sample.is_missing.sum()),
        positions=now.sample.positions,
        warnings=tuple(dict.fromkeys(warnings)),
        filtered=paths.filtered,
        smoothed=paths.smoothed,
        _state=state,
        _source=source,
        _dataset=now,
        _estimated=estimated,
    )


def _refuse_prices(fit: "Fit", values: Floats) -> None:
    """Read as returns, closes would give an absurd VaR."""
    if (kind := fit._source.kind) != "returns" and np.isfinite(values).any():
        last, middle = _last_value(fit._source), float(np.nanmedian(values))
        if abs(middle - last) < abs(middle) and abs(last) > 3 * fit._dataset.sample.returns.std():
            raise InputError(
                f"These look like {kind}, and were given as returns. Pass them as `{kind}=` or `returns=`."
            )


def _joined(fit: "Fit", later: Source) -> Source:
    source, rows = fit._source, _new_rows(fit, later)
    values, before, after = later.values[rows], by_key(source.columns), by_key(later.columns.rows(rows))
    if later.kind != source.kind:
        if later.kind != "returns":
            raise InputError(f"The fit was made from {source.kind}, so it cannot go on with {later.kind}.")
        sums, whole = np.where(np.isnan(values), np.nan, np.nancumsum(values)), UNITS.get(fit.unit)
        values = _last_value(source) * np.exp(sums / whole) if whole else _last_value(source) + sums
    if lacking := [key for key in before if key not in after and key not in INPUTS]:
        raise InputError(f"The model needs {label_of(lacking[0])} for each new row.")
    if unused := [key for key in after if key not in before]:
        raise InputError(f"The fit was made without {label_of(unused[0])}. Remove it.")
    columns = {key: np.append(each, after.get(key, np.full(rows.size, np.nan))) for key, each in before.items()}
    dates = source.dates and later.dates and source.dates + [later.dates[row] for row in rows]
    return replace(source, values=np.append(source.values, values), dates=dates, columns=from_keys(columns))


def _new_rows(fit: "Fit", later: Source) -> Integers:
    """Oldest first. The others must be as the fit saw them."""
    source = fit._source
    if later.dates is None:
        if source.dates is not None:
            raise InputError("The fit has dates, so the new rows need them too. Pass a pandas Series, or `dates=`.")
        return np.arange(later.values.size)
    order = np.argsort(times := _times(later.dates), kind="stable")
    if source.dates is None:
        return order
    if np.unique(times).size < times.size:
        raise InputError("The new rows repeat a date. Keep one row for each.")
    known, last = (
        dict(zip(own := _times(source.dates), source.values, strict=True)),
        own[np.isfinite(source.values)].max(),
    )
    if later.kind != source.kind and fit._dataset.dates is not None:
        known = dict(zip(own[fit.positions], fit._dataset.sample.returns, strict=True))
    for row in order[(times[order] <= last) & (times[order] >= min(known)) & ~np.isnan(later.values[order])]:
        if not np.isclose(later.values[row], known.get(times[row], 0), rtol=1e-6, atol=1e-9):
            raise InputError(f"The value of {later.dates[row]} is not the one that the fit saw. Fit the series again.")
    if blank := [row for row in order if last < times[row] <= own.max() and not np.isnan(later.values[row])]:
        raise InputError(
            f"The fit saw {later.dates[blank[0]]} as missing. Leave such rows out, or fit the series again."
        )
    return np.array(order[times[order] > own.max()])


def _times(dates: list[str]) -> Floats:
    return read_dates(dates, len(dates)).times


def _last_value(source: Source) -> float:
    values = source.values if source.dates is None else source.values[np.argsort(_times(source.dates))]
    return float(values[~np.isnan(values)][-1])
