"""The figures that a scheduled fit works out for its run's report."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from volserve.app.ledger.records import HEADLINE_LEVEL, USUAL_LEVELS, Figure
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
# The rows for one period at the usual levels, on each side. They are stored so that /risk need not compute them.
USUAL_FIGURES = "usual_figures"


def figures_of(fit: Fit, sample: Sample, wanted: Mapping[str, Any]) -> Bundle:
    """The same as the fit's /forecast and /risk give."""
    # A run that the first release queued has no side.
    ensemble, side = Ensemble.of(without_long_run_mean(fit._state, sample)), wanted.get("side", "long")
    figures: dict[str, Any] = usual_figures(ensemble, fit.seed) | {"side": side, "var": None, "es": None, "risk": []}
    if usual := {each.case: each for each in figures[USUAL_FIGURES]}:
        levels, horizons = (list(dict.fromkeys(wanted[name])) for name in ("levels", "horizons"))
        asked = risk(ensemble, levels, horizons, Exposure(side == "short"), DEFAULT_RISK_PATHS, fit.seed)
        figures |= {name: getattr(usual[side, HEADLINE_LEVEL, 1], name) for name in ("var", "es")}
        figures |= {"risk": [each._asdict() for each in _figures_in(asked, side)]}
        figures["warnings"] = list(map(asdict, asked.warnings))
    return Bundle({}, figures)


def usual_figures(ensemble: Ensemble, seed: int) -> dict[str, Any]:
    """Its state has no long-run mean. There are none if they need a regressor's next value, or the next date."""
    [state] = ensemble.states
    has_volatility = knows_dates(state) and not regressors_needed([state.model], for_risk=False)
    figures = {"volatility": finite_or_none(reportable_volatility(ensemble, 1)[0]) if has_volatility else None}
    if lacking := _lacking(state):
        message = (
            f"The {'' if has_volatility else 'volatility, the '}VaR and the expected shortfall need {lacking}. POST it "
            "as `future` to the series' /risk."
        )
        return figures | {USUAL_FIGURES: [], "warnings": [asdict(Notice(FUTURE_NEEDED, message))]}
    long, short = (
        risk(ensemble, USUAL_LEVELS, [1], Exposure(each), DEFAULT_RISK_PATHS, seed) for each in (False, True)
    )
    usual = [*_figures_in(long, "long"), *_figures_in(short, "short")]
    return figures | {USUAL_FIGURES: usual, "warnings": list(map(asdict, long.warnings))}


def _figures_in(found: Risk, side: str) -> list[Figure]:
    return [Figure(side, e.level, e.horizon, e.var, e.es, e.var_mcse, e.es_mcse) for e in found.rows]


def _lacking(state: FilteredState) -> str:
    names = ", ".join(f"`{name}`" for name in regressors_needed([state.model], for_risk=True))
    needs = {
        f"the next value of {names}, which is never taken as 0": names,
        "the next date, which the calendar assumes only after daily returns or from a timetable": not knows_dates(
            state
        ),
    }
    return ", and ".join(words for words, is_needed in needs.items() if is_needed)
