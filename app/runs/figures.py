"""The figures that a scheduled fit works out for its run's report."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from volserve.app.outlook.future import FUTURE_NEEDED, regressors_needed
from volserve.app.store.bundles import Bundle
from volserve.estimation.data.sample import Sample
from volserve.estimation.fitting.result import Fit
from volserve.estimation.forecast.drift import without_long_run_mean
from volserve.estimation.forecast.ensemble import Ensemble
from volserve.estimation.forecast.future import knows_dates
from volserve.estimation.forecast.risk import DEFAULT_RISK_PATHS, Exposure, risk
from volserve.estimation.forecast.state import FilteredState
from volserve.estimation.forecast.volatility import reportable_volatility
from volserve.estimation.results import Notice, finite_or_none

WANTED_BUNDLE, FIGURES_BUNDLE = "wanted", "figures"
HEADLINE_LEVEL = 0.99


def figures_of(fit: Fit, sample: Sample, wanted: Mapping[str, Any]) -> Bundle:
    """The same as the fit's /forecast and /risk give."""
    state = without_long_run_mean(fit._state, sample)
    figures: dict[str, Any] = headline_figures(state, fit.seed) | {"risk": []}
    if figures["var"] is not None:
        levels, horizons = (list(dict.fromkeys(wanted[name])) for name in ("levels", "horizons"))
        asked = risk(Ensemble.of(state), levels, horizons, Exposure(), DEFAULT_RISK_PATHS, fit.seed)
        figures["risk"] = [{n: getattr(row, n) for n in ("level", "horizon", "var", "es")} for row in asked.rows]
        figures["warnings"] = list(map(asdict, asked.warnings))
    return Bundle({}, figures)


def headline_figures(state: FilteredState, seed: int) -> dict[str, Any]:
    """The state has no long-run mean. Figures that need a regressor's next value, or the next date, are None."""
    ensemble, models = Ensemble.of(state), [state.model]
    has_volatility = knows_dates(state) and not regressors_needed(models, for_risk=False)
    figures = {"volatility": finite_or_none(reportable_volatility(ensemble, 1)[0]) if has_volatility else None}
    if lacking := _lacking(state):
        message = (
            f"The {'' if has_volatility else 'volatility, the '}VaR and the expected shortfall need {lacking}. POST it "
            "as `future` to the series' /risk."
        )
        return figures | {"var": None, "es": None, "warnings": [asdict(Notice(FUTURE_NEEDED, message))]}
    found = risk(ensemble, [HEADLINE_LEVEL], [1], Exposure(), DEFAULT_RISK_PATHS, seed)
    return figures | {"var": found.rows[0].var, "es": found.rows[0].es, "warnings": list(map(asdict, found.warnings))}


def _lacking(state: FilteredState) -> str:
    names = ", ".join(f"`{name}`" for name in regressors_needed([state.model], for_risk=True))
    needs = {
        f"the next value of {names}, which is never taken as 0": names,
        "the next date, which the calendar assumes only after daily returns or from a timetable": not knows_dates(
            state
        ),
    }
    return ", and ".join(words for words, is_needed in needs.items() if is_needed)
