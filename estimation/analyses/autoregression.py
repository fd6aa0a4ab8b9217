"""The vector autoregression in levels, and the choice of its lags."""

from typing import Any

import numpy as np
from scipy import special

from volserve.estimation.analyses.base import Options, Panel
from volserve.estimation.analyses.checking import check_jointly, check_lags
from volserve.estimation.analyses.unit_root import MOST_ORDER
from volserve.estimation.errors import EstimationError
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.results import Notice

USUAL_MAX_LAGS, MOST_COEFFICIENTS = 12, 240
# By default, an equation has at least so many rows for each coefficient.
ROWS_PER_COEFFICIENT = 5
_TRENDS = {"none": "n", "trend": "ct"}


def check_autoregression(panel: Panel, options: Options) -> None:
    """Raise InputError if the columns are collinear, or if the rows are too few for the lags asked for."""
    check_jointly(panel)
    count = len(panel.names)
    most = (panel.size - 2 * count - 10) // (count + 1) - MOST_ORDER
    check_lags(options, min(most, MOST_COEFFICIENTS // count - MOST_ORDER), panel.size)


def standardised(panel: Panel, options: Options) -> tuple[Floats, Floats]:
    """The columns in units of the deviation of their changes, centred if there is a constant, and those units."""
    scales = np.diff(panel.values, axis=0).std(axis=0)
    return (panel.values - panel.values.mean(axis=0) * (options.deterministic != "none")) / scales, scales


def fit_autoregression(values: Floats, lags: int, options: Options) -> Any:
    """Fit y_t = deterministic terms + A_1 y_{t-1} + ... + A_lags y_{t-lags} + e_t by least squares."""
    from statsmodels.tsa.api import VAR

    fit = VAR(values).fit(lags, trend=_TRENDS.get(options.deterministic or "", "c"))
    if np.linalg.eigvalsh(fit.sigma_u)[0] < 1e-12:
        raise EstimationError("The columns are collinear: one follows exactly from their lags. Remove it.")
    return fit


def choose_lags(values: Floats, options: Options) -> tuple[int, list[dict[str, Any]], list[Notice]]:
    """The number of lags, a table of the candidates, and any warning.

    All candidates are fitted to the same rows. Each has its AIC, its BIC, and the Wald test of its last lag.
    """
    if options.lags is not None:
        return options.lags, [], []
    size, count = values.shape
    usual = min(USUAL_MAX_LAGS, size // (ROWS_PER_COEFFICIENT * count + 1) - MOST_ORDER)
    most = options.max_lags or max(usual, 1)
    # The largest first, so that the others fit into the memory that it frees.
    rows = [_candidate(values[most - lags :], lags, options) for lags in range(most, 0, -1)][::-1]
    if options.lag_choice == "testing":
        chosen = max((row["lags"] for row in rows if row["p_value"] < options.significance), default=1)
    else:
        chosen = min(rows, key=lambda row: row[options.lag_choice])["lags"]
    message = f"The most lags that were tried, {most}, were chosen, so more may be needed. Raise `max_lags`."
    is_at_limit = chosen == most > 1 and options.max_lags is None
    return chosen, rows, [Notice("lags_at_limit", message)] if is_at_limit else []


def _candidate(values: Floats, lags: int, options: Options) -> dict[str, Any]:
    fit, count = fit_autoregression(values, lags, options), values.shape[1]
    last, spread = fit.params[-count:], np.linalg.inv(fit.endog_lagged.T @ fit.endog_lagged)[-count:, -count:]
    wald = float(np.sum(np.linalg.solve(spread, last) * np.linalg.solve(fit.sigma_u, last.T).T))
    return {"lags": lags, "aic": fit.aic, "bic": fit.bic, "statistic": wald, "p_value": special.chdtrc(count**2, wald)}
