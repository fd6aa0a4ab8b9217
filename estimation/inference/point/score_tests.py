"""Mahieu and Schotman's (1994) Lagrange multiplier tests for one more term in the volatility equation.

The term's daily scores are first regressed on those of the other parameters (Neyman's C(alpha) test), so any consistent
estimates serve. With s_t the residuals,

    LM = (sum s_t)^2 / sum s_t^2,    which is chi-square with one degree of freedom
"""

import numpy as np
from scipy import special

from volserve.estimation.errors import InputError
from volserve.estimation.filters.log_square_mixtures import LOG_CHI_SQUARE, flexible_table
from volserve.estimation.filters.mixture_kalman import mixture_kalman_filter
from volserve.estimation.filters.observations import Observations
from volserve.estimation.filters.theta import MU, PHI, SIGMA, thetas_of
from volserve.estimation.model.parameters import Parameter
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.arrays import Floats, Points
from volserve.estimation.results import Test

STEP = 1e-5


def require_basic(model: Model, check: str) -> None:
    """Raise InputError unless the model is a basic one. `check` names what needs that, for the message."""
    if not model.is_basic:
        raise InputError(
            f"{check} covers only the basic model, and this one has {', '.join(model.parts)}. Use a basic fit."
        )


def mixture_terms(
    data: Observations, model: Model, points: Points, lag: float = 0, drives: Floats | None = None
) -> Floats:
    """Each log squared return's term of the log-likelihood, with a row for each point.

    For normal shocks the noise is the three-component mixture of Mahieu and Schotman's Table 1.
    """
    drives, rows = np.zeros(data.size) if drives is None else drives, []
    for theta in thetas_of(points, data):
        mixture = flexible_table(theta) if model.errors == "flexible" else LOG_CHI_SQUARE[3]
        rows.append(
            mixture_kalman_filter(mixture, data.log_squares - theta[MU], theta[PHI], theta[SIGMA], float(lag), drives)
        )
    return np.array(rows)


def second_lag_test(data: Observations, model: Model, point: Points, free: tuple[Parameter, ...]) -> Test:
    """Test b = 0 in h_{t+1} = mu + phi (h_t - mu) + b (h_{t-1} - mu) + sigma eta_t."""
    up, down = (mixture_terms(data, model, point, lag=step)[0] for step in (STEP, -STEP))
    return _score_test("LM test for a second lag", up - down, data, model, point, free)


def spillover_test(data: Observations, model: Model, point: Points, free: tuple[Parameter, ...], other: Floats) -> Test:
    """Test b = 0 in h_{t+1} = mu + phi (h_t - mu) + b (other_t - its mean) + sigma eta_t.

    `other` is another series' log-variance as known on each day, and NaN where it is not known.
    """
    require_basic(model, "The test for spillover")
    if model.leverage or model.errors not in ("normal", "flexible"):
        raise InputError(
            f"The test needs normal or flexible errors without leverage, not {model.label}. Fit one of those."
        )
    if np.nanstd(other) < 1e-6:
        raise InputError("The other fit's volatility does not vary over these dates. Choose fits that overlap.")
    data, other = data.consecutive(), other[~data.is_missing]
    centred = np.nan_to_num(other - np.nanmean(other))
    up, down = (mixture_terms(data, model, point, drives=step * centred)[0] for step in (STEP, -STEP))
    return _score_test("LM test for spillover", up - down, data, model, point, free)


def _score_test(
    name: str, scores: Floats, data: Observations, model: Model, point: Points, free: tuple[Parameter, ...]
) -> Test:
    others = np.zeros((data.size, len(free)))
    for k, parameter in enumerate(free):
        link = parameter.search_link
        moved = link.inverse(link.forward(point[parameter.name]) + np.array([STEP, -STEP]))
        up, down = mixture_terms(data, model, {**point, parameter.name: moved})
        others[:, k] = up - down
    if free:
        scores = scores - others @ np.linalg.lstsq(others, scores, rcond=1e-7)[0]
    statistic = float(scores.sum() ** 2 / (scores @ scores + 1e-300))
    return Test(f"{name}, chi-square(1)", statistic, float(special.chdtrc(1, statistic)))
