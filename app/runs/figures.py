"""The figures that a scheduled fit works out for its run's report."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from app.store.bundles import Bundle
from estimation.derived import finite_or_none
from estimation.outlook.ensemble import Ensemble
from estimation.outlook.forecast import tame_volatility
from estimation.outlook.risk import DEFAULT_RISK_PATHS, Exposure, risk
from estimation.results import Fit

WANTED_BUNDLE, FIGURES_BUNDLE = "wanted", "figures"
HEADLINE_LEVEL = 0.99


def figures_of(fit: Fit, wanted: Mapping[str, Any]) -> Bundle:
    """The same as the fit's /forecast and /risk give."""
    ensemble, levels, horizons = (
        Ensemble.of(fit._outlook),
        *(list(dict.fromkeys(wanted[n])) for n in ("levels", "horizons")),
    )
    asked = risk(ensemble, levels, horizons, Exposure(), DEFAULT_RISK_PATHS, fit.seed)
    figures = {
        "risk": [{name: getattr(row, name) for name in ("level", "horizon", "var", "es")} for row in asked.rows],
        "warnings": list(map(asdict, asked.warnings)),
    }
    return Bundle({}, headline_figures(ensemble, fit.seed) | figures)


def headline_figures(ensemble: Ensemble, seed: int) -> dict[str, Any]:
    found = risk(ensemble, [HEADLINE_LEVEL], [1], Exposure(), DEFAULT_RISK_PATHS, seed)
    return {
        "volatility": finite_or_none(tame_volatility(ensemble, 1)[0]),
        "var": found.rows[0].var,
        "es": found.rows[0].es,
        "warnings": list(map(asdict, found.warnings)),
    }
