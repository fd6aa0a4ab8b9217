"""In-sample and out-of-sample errors of several models of rates, each against a random walk (Asai, 2.4)."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from volserve.estimation.analyses.base import Analysis, Findings, Options, Panel, Progress, at_level, listed
from volserve.estimation.analyses.checking import FEWEST_ROWS, check_panel
from volserve.estimation.analyses.curves import curve_of
from volserve.estimation.analyses.forecasters import FORECASTERS, ForecastExperiment, RateForecasts
from volserve.estimation.errors import EstimationError, InputError
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.diebold_mariano import diebold_mariano
from volserve.estimation.results import Notice

BENCHMARK = "random_walk"
USUAL_HOLDOUT_SHARE, LONGEST_USUAL_HOLDOUT, MOST_FORECASTS = 0.2, 250, 20_000_000
# By the periods in a year: the rows of a week, or of a year. Any other has Asai's, a week of five days.
SEASONS, USUAL_SEASON = {365: 7, 52: 52, 26: 26, 12: 12, 4: 4, 2: 2}, 5
# The models that read each option, where not all do.
_READERS = {"season": {"decomposition"}, "unit": {"hjm"}, "tenors": {"hjm"}, "outside": {"var_outside"}}
_READERS |= dict.fromkeys(("lags", "max_lags", "lag_choice"), {"var", "var_outside"})  # noqa: RUF024


def check(panel: Panel, options: Options) -> None:
    """Raise InputError if the panel, the holdout or a model that was asked for cannot serve the comparison."""
    check_panel(panel)
    _eligible_models(_experiment(panel, options))


def run(panel: Panel, options: Options, progress: Progress) -> Findings:
    """Fit each model before the holdout, and compare its root mean square errors with a random walk's.

    Each column and horizon gets a Diebold-Mariano test of the squared errors, with Holm's (1979) correction over all.
    """
    from statsmodels.stats.multitest import multipletests

    experiment, rows = _experiment(panel, options), list[dict[str, Any]]()
    models, warnings = _eligible_models(experiment)
    benchmark = FORECASTERS[BENCHMARK].forecast(experiment)
    for index, model in enumerate(models):
        try:
            forecasts = FORECASTERS[model].forecast(
                replace(experiment, checkpoint=partial(progress, index / len(models)))
            )
        except EstimationError as error:
            warnings.append(Notice("model_left_out", f"{model} is left out. {error}"))
            continue
        rows += ({"model": model, **row} for row in _score(experiment, forecasts, benchmark))
    tested = [row for row in rows if row["p_value"] is not None]
    adjusted = multipletests([row["p_value"] for row in tested], method="holm")[1] if tested else []
    for row, p_value in zip(tested, adjusted, strict=True):
        row["adjusted_p_value"] = p_value
    fields = {"holdout": experiment.rates.size - experiment.known, "rows": rows}
    if "hjm" in models:
        warnings = [*experiment.curve.warnings, *warnings]
    return Findings(_conclusion(rows, options), fields, warnings)


def _experiment(panel: Panel, options: Options) -> ForecastExperiment:
    if unknown := [name for name in options.outside if name not in panel.names]:
        raise InputError(f"`outside` names `{unknown[0]}`, which is no column. They are {', '.join(panel.names)}.")
    if not (names := [name for name in panel.names if name not in options.outside]):
        raise InputError("`outside` names every column, and leaves none to forecast.")
    steps, usual = max(options.horizons), min(int(USUAL_HOLDOUT_SHARE * panel.size), LONGEST_USUAL_HOLDOUT)
    holdout = options.holdout or max(usual, steps)
    if holdout < steps:
        raise InputError(f"`holdout` is {holdout}, less than the horizon {steps}. Raise it, or lower `horizons`.")
    if panel.size - holdout < FEWEST_ROWS:
        raise InputError(
            f"Of {panel.size:,} observations, a holdout of {holdout:,} leaves fewer than {FEWEST_ROWS} to fit. Lower "
            "`holdout` or `horizons`, or send longer series."
        )
    if panel.values.size * steps > MOST_FORECASTS:
        raise InputError(f"So many rows and columns allow `horizons` up to {MOST_FORECASTS // panel.values.size}.")
    season = options.season or SEASONS.get(round(panel.periods_per_year), USUAL_SEASON)
    curve, outside = curve_of(panel.of(names), options), panel.of(list(dict.fromkeys(options.outside)))
    check_panel(curve.forwards.first(panel.size - holdout))
    return ForecastExperiment(curve, outside, options, panel.size - holdout, season, lambda: None)


def _eligible_models(experiment: ForecastExperiment) -> tuple[list[str], list[Notice]]:
    """A model that cannot take the data is refused if it or an option of its own was asked for, and else left out."""
    options, models, warnings = experiment.options, [], []
    given = [name for name in _READERS if getattr(options, name) not in (getattr(Options, name), [])]
    reasons = {}
    for model in dict.fromkeys([BENCHMARK, *(options.models or FORECASTERS)]):
        try:
            FORECASTERS[model].check(experiment)
            models.append(model)
        except InputError as error:
            if options.models:
                raise InputError(f"`models` names {model}, which cannot be fitted. {error}") from None
            reasons[model] = str(error)
            if model != "var_outside" or options.outside:
                warnings.append(Notice("model_left_out", f"{model} is left out. {error}"))
    if unread := [name for name in given if not _READERS[name] & set(models)]:
        reader = min(_READERS[unread[0]])
        raise InputError(
            f"`{unread[0]}` is for {reader}, which does not take part. {reasons.get(reader, 'Remove it.')}"
        )
    return models, warnings


def _score(
    experiment: ForecastExperiment, forecasts: RateForecasts, benchmark: RateForecasts
) -> Iterator[dict[str, Any]]:
    for k, name in enumerate(experiment.rates.names):
        for horizon in dict.fromkeys(experiment.options.horizons):
            outcomes = experiment.rates.values[horizon:, k]
            errors, plain = (outcomes - each.values[:-horizon, horizon - 1, k] for each in (forecasts, benchmark))
            inside, outside = slice(0, max(experiment.known - horizon, 0)), slice(experiment.known - 1, None)
            gaps = errors[outside] ** 2 - plain[outside] ** 2
            # A model that is the random walk differs from it by rounding alone.
            gaps *= np.abs(gaps).max() > 1e-9 * np.mean(plain[outside] ** 2)
            test = diebold_mariano("squared_error", None, gaps, horizon)
            rmse, plain_rmse = _rmse(errors[outside]), _rmse(plain[outside])
            yield {
                "column": name,
                "horizon": horizon,
                "forecasts": errors[outside].size,
                "rmse": rmse,
                "relative_rmse": (rmse or 0) / plain_rmse if plain_rmse else None,
                "in_sample_rmse": _rmse(errors[inside]),
                "statistic": test.statistic,
                "p_value": test.p_value,
                "adjusted_p_value": None,
                "specification": forecasts.labels[k],
            }


def _rmse(errors: Floats) -> float | None:
    known = errors[~np.isnan(errors)]
    return float(np.sqrt(np.mean(known**2))) if known.size else None


def _conclusion(rows: list[dict[str, Any]], options: Options) -> str:
    ratios: dict[str, list[float]] = {}
    for row in rows:
        ratios.setdefault(row["model"], []).append(row["relative_rmse"] or 1.0)
    means = {model: float(np.exp(np.log(each).mean())) for model, each in ratios.items()}
    best, tested = min(means, key=means.__getitem__), [row for row in rows if row["p_value"] is not None]
    winners = [r["model"] for r in tested if r["adjusted_p_value"] < options.significance and r["statistic"] < 0]
    lead = f"{best} has the least error out of sample"
    if best != BENCHMARK:
        lead += f", {means[best]:.1%} of a random walk's"
    verdict = f"a random walk is beaten somewhere by {listed(list(dict.fromkeys(winners)))}"
    if not tested:
        return f"{lead}, but no difference could be tested."
    return f"{lead}; {at_level(options).lower()}, {verdict if winners else 'no model beats a random walk'}."


ANALYSIS = Analysis(
    run, check, ("significance", "periods_per_year", "models", "horizons", "holdout", "maturities", *_READERS)
)
