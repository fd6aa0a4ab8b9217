"""Granger causality by Toda and Yamamoto's VAR in levels (Asai, 1.2 and 1.4).

The VAR has as many further lags as the series may have unit roots. They are never tested, and keep the laws of the
tests chi-square whether the series are stationary, integrated or cointegrated.
"""

import itertools
import math
from typing import Any

import numpy as np
from scipy import special

from volserve.estimation.analyses.autoregression import (
    check_autoregression,
    choose_lags,
    fit_autoregression,
    standardised,
)
from volserve.estimation.analyses.base import Analysis, Findings, Options, Panel, Progress, at_level, listed
from volserve.estimation.analyses.checking import check_panel
from volserve.estimation.analyses.unit_root import highest_order
from volserve.estimation.errors import InputError
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.results import Z_95

MOST_NAMED = 6


def check(panel: Panel, options: Options) -> None:
    """Raise InputError if the panel or the options cannot serve the tests of causality."""
    check_panel(panel, fewest=2)
    check_autoregression(panel, options)
    if options.deterministic == "drift":
        raise InputError("For causality `deterministic` is none, constant or trend. A constant allows a drift.")


def run(panel: Panel, options: Options, progress: Progress) -> Findings:
    """Test each ordered pair of columns for Granger causality (Toda and Yamamoto, 1995), and give impulse responses.

        W = b' Cov(b)^-1 b,    chi-square(k)

    Here b holds the cause's first k lags in the effect's equation, in a VAR with k + `max_integration` lags. Holm's
    (1979) correction allows for the number of pairs.
    """
    from statsmodels.stats.multitest import multipletests

    (values, scales), names = standardised(panel, options), panel.names
    lags, candidates, warnings = choose_lags(values, options)
    progress(0.3)
    # One lag too many costs little, and a unit-root test can be wrong.
    further = max(highest_order(panel), 1) if options.max_integration is None else options.max_integration
    progress(0.6)
    fit = fit_autoregression(values, lags + further, options)
    equations, columns = _Equations(fit, lags), range(len(names))
    tests = [
        {"cause": names[cause], "effect": names[effect], **equations.test([cause], effect)}
        for cause, effect in itertools.permutations(columns, 2)
    ]
    doubts = [max(each["p_value"], each["robust_p_value"]) for each in tests]
    for test, adjusted in zip(tests, multipletests(doubts, method="holm")[1], strict=True):
        test["adjusted_p_value"] = adjusted
    blocks = [{"effect": names[k], **equations.test([j for j in columns if j != k], k)} for k in columns]
    responses = _responses(fit_autoregression(values, lags, options), names, scales, options.steps)
    fields = {"lags": lags, "max_integration": further, "lag_choices": candidates, "tests": tests, "blocks": blocks}
    return Findings(_conclusion(tests, options), fields | {"responses": responses}, warnings)


class _Equations:
    def __init__(self, fit: Any, lags: int) -> None:
        self._fit, self._lags = fit, lags
        # Each row's weight in each coefficient.
        basis, factor = np.linalg.qr(fit.endog_lagged)
        self._weights = np.linalg.solve(factor, basis.T)
        # MacKinnon and White's HC3, which holds its size in short samples too.
        self._errors = fit.resid / (1 - np.square(basis).sum(axis=1, keepdims=True) + 1e-12)

    def test(self, causes: list[int], effect: int) -> dict[str, Any]:
        """Wald, likelihood-ratio and robust Wald tests that the lags of `causes` are 0 in the equation of `effect`."""
        fit = self._fit
        rows = [fit.k_trend + lag * fit.neqs + cause for lag in range(self._lags) for cause in causes]
        slopes, weights = fit.params[rows, effect], self._weights[rows]
        wald = float(slopes @ np.linalg.solve(weights @ weights.T, slopes) / fit.sigma_u[effect, effect])
        weights = weights * self._errors[:, effect]
        robust = float(slopes @ np.linalg.solve(weights @ weights.T, slopes))
        ratio, count = fit.df_resid * math.log1p(wald / fit.df_resid), len(rows)
        return {
            "degrees_of_freedom": count,
            "statistic": wald,
            "p_value": special.chdtrc(count, wald),
            "lr_statistic": ratio,
            "lr_p_value": special.chdtrc(count, ratio),
            "robust_p_value": special.chdtrc(count, robust),
        }


def _responses(fit: Any, names: tuple[str, ...], scales: Floats, steps: int) -> list[dict[str, Any]]:
    """The responses to shocks of one standard deviation, orthogonalised in the columns' order."""
    analysis = fit.irf(steps)
    values, variances = analysis.orth_irfs, np.diagonal(analysis.cov(orth=True), axis1=1, axis2=2)
    errors = np.sqrt(np.maximum(variances, 0)).reshape(values.shape).transpose(0, 2, 1)
    explained = np.cumsum(values**2, axis=0)
    shares = explained / explained.sum(axis=2, keepdims=True)
    value, margin = values * scales[:, None], Z_95 * errors * scales[:, None]
    tables = {"value": value, "lower": value - margin, "upper": value + margin, "variance_share": shares}
    return [
        {"impulse": names[j], "response": names[i], "step": step} | {k: t[step, i, j] for k, t in tables.items()}
        for j, i, step in np.ndindex(len(names), len(names), steps + 1)
    ]


def _conclusion(tests: list[dict[str, Any]], options: Options) -> str:
    found = sorted((t for t in tests if t["adjusted_p_value"] < options.significance), key=lambda t: -t["statistic"])
    clauses = [f"{each['cause']} helps to predict {each['effect']}" for each in found[:MOST_NAMED]]
    if len(found) > MOST_NAMED:
        clauses.append(f"so do {len(found) - MOST_NAMED} weaker pairs")
    verdict = listed(clauses) or "no column helps to predict another"
    return f"{at_level(options)}, allowing for {len(tests)} tests, {verdict}."


ANALYSIS = Analysis(
    run, check, ("significance", "lags", "max_lags", "lag_choice", "deterministic", "max_integration", "steps")
)
