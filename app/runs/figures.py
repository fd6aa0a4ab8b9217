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
from volserve.estimation.forecast.risk import DEFAULT_RISK_PATHS, Exposure, Risk, risk
from volserve.estimation.forecast.state import FilteredState
from volserve.estimation.forecast.volatility import reportable_volatility
from volserve.estimation.results import Notice, finite_or_none

WANTED_BUNDLE, FIGURES_BUNDLE = "wanted", "figures"
HEADLINE, HEADLINE_LEVEL = ("volatility", "var", "es"), 0.99
# A long position's rows for one period, which are stored so that /risk need not compute them.
USUAL_RISK, USUAL_LEVELS = "usual_risk", (0.95, 0.975, HEADLINE_LEVEL)


def figures_of(fit: Fit, sample: Sample, wanted: Mapping[str, Any]) -> Bundle:
    """The same as the fit's /forecast and /risk give."""
    ensemble = Ensemble.of(without_long_run_mean(fit._state, sample))
    figures: dict[str, Any] = _headline_figures(ensemble, fit.seed) | {"risk": []}
    if figures["var"] is not None:
        levels, horizons = (list(dict.fromkeys(wanted[name])) for name in ("levels", "horizons"))
        asked = risk(ensemble, levels, horizons, Exposure(), DEFAULT_RISK_PATHS, fit.seed)
        figures["risk"] = _rows_of(asked)
        figures["warnings"] = list(map(asdict, asked.warnings))
    return Bundle({}, figures)


def headline_figures(state: FilteredState, seed: int) -> dict[str, Any]:
    """The state has no long-run mean. Figures that need a regressor's next value, or the next date, are None."""
    return _headline_figures(Ensemble.of(state), seed)


def _headline_figures(ensemble: Ensemble, seed: int) -> dict[str, Any]:
    [state] = ensemble.states
    has_volatility = knows_dates(state) and not regressors_needed([state.model], for_risk=False)
    figures = {"volatility": finite_or_none(reportable_volatility(ensemble, 1)[0]) if has_volatility else None}
    if lacking := _lacking(state):
        message = (
            f"The {'' if has_volatility else 'volatility, the '}VaR and the expected shortfall need {lacking}. POST it "
            "as `future` to the series' /risk."
        )
        return figures | {"var": None, "es": None, USUAL_RISK: [], "warnings": [asdict(Notice(FUTURE_NEEDED, message))]}
    found = risk(ensemble, USUAL_LEVELS, [1], Exposure(), DEFAULT_RISK_PATHS, seed)
    headline, warnings = found.rows[USUAL_LEVELS.index(HEADLINE_LEVEL)], list(map(asdict, found.warnings))
    return figures | {"var": headline.var, "es": headline.es, USUAL_RISK: _rows_of(found), "warnings": warnings}


def _rows_of(found: Risk) -> list[dict[str, float]]:
    return [{name: getattr(row, name) for name in ("level", "horizon", "var", "es")} for row in found.rows]


def _lacking(state: FilteredState) -> str:
    names = ", ".join(f"`{name}`" for name in regressors_needed([state.model], for_risk=True))
    needs = {
        f"the next value of {names}, which is never taken as 0": names,
        "the next date, which the calendar assumes only after daily returns or from a timetable": not knows_dates(
            state
        ),
    }
    return ", and ".join(words for words, is_needed in needs.items() if is_needed)
