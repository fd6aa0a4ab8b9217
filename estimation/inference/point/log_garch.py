"""Quasi-maximum likelihood through the log-GARCH form (Asai, 3.2 to 3.5).

log y_t^2 is an ARMA(1, 1) with the moving-average root theta. So y_t = s_t z_t, where z_t is white noise with
variance 1, and log s_t^2 = alpha_0 + alpha_1 log y_{t-1}^2 + beta_1 log s_{t-1}^2. The map from (mu, phi, sigma) is
one to one, so the search runs over those, and needs no map back.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import optimize, special

from volserve.estimation.inference.method import Method
from volserve.estimation.inference.options import MethodOption
from volserve.estimation.inference.point.log_garch_mean import LogSquares, without_thin_errors
from volserve.estimation.inference.point.maximising import Maximum, maximise_quasi_likelihood
from volserve.estimation.inference.problem import Inference, Problem
from volserve.estimation.model.laws.base import MEAN_LOG_CHI_SQUARE, VARIANCE_LOG_CHI_SQUARE
from volserve.estimation.model.laws.student import DF
from volserve.estimation.numerics.arrays import Floats, Points
from volserve.estimation.numerics.compiled import kernel
from volserve.estimation.results import Details, Estimate, Notice, Test

QUASI_LIKELIHOOD = MethodOption(
    "quasi_likelihood", "The law taken for the log-GARCH's shocks.", "normal", ("normal", "t")
)
SUMMED_TERMS = 200
# Above this, an estimate of phi without a standard error is no evidence against a unit root.
AT_ONE = 0.999
# The rounds end when the mean's parameters move by less than this many standard errors.
SETTLED, MOST_ROUNDS = 0.05, 12


def infer(problem: Problem) -> Inference:
    """Maximise the quasi-likelihood of the log-GARCH form (Asai, 1998, 3.3.1), and test for a unit root in h.

        log L = sum (log f(y_t / s_t) - log s_t),    with f the normal or the standardised t density

    A modelled mean takes several rounds, as `log_garch_mean.py` explains.
    """
    logs, is_student = LogSquares.of(problem), problem.plan.options["quasi_likelihood"] == "t"
    for round_ in range(MOST_ROUNDS):
        with problem.executor.stage(0.5 if logs.can_move else 1.0):
            found = maximise_quasi_likelihood(problem, partial(_terms, problem, logs))
        (log_variances,), (squares,) = _scaled(logs, found.values)
        before, logs = logs, logs.holding(found.values)
        if not logs.can_move or (round_ and logs.distance_from(before, log_variances) < SETTLED):
            inference = found.inference
            break
    else:
        message = "The mean and the volatility did not settle together. Do not rely on these numbers; use mcmc or ml."
        warnings = (Notice("not_converged", message), *found.inference.warnings)
        inference = replace(found.inference, converged=False, warnings=warnings)
    figures = _coefficients(found) | ({"df": Estimate(_best_df(squares))} if is_student else {})
    inference = without_thin_errors(inference, problem)
    return replace(inference, details=Details(figures, _unit_root_test(inference)))


def _scaled(logs: LogSquares, points: Points) -> tuple[Floats, Floats]:
    """log s_t^2 and z_t^2, with a row for each point."""
    levels = points["mu"] - logs.data.log_variance + MEAN_LOG_CHI_SQUARE
    log_variances, log_squares = np.empty((2, levels.size, logs.held.size))
    thetas, excesses = root_and_log_excess(points)
    for k, (own, log_variance_offsets) in enumerate(logs.rows(points)):
        predictions = predict_log_squares(logs.held - log_variance_offsets, levels[k], points["phi"][k], thetas[k])
        log_variances[k], log_squares[k] = predictions + excesses[k] + log_variance_offsets, own
    return log_variances, np.exp(np.minimum(log_squares - log_variances, 300))


def _terms(problem: Problem, logs: LogSquares, points: Points) -> Floats:
    problem.executor.advance(points["mu"].size)
    (log_variances, squares), is_student = _scaled(logs, points), problem.plan.options["quasi_likelihood"] == "t"
    densities = [_student_terms(row, _best_df(row)) for row in squares] if is_student else -squares / 2
    return np.array(densities) - log_variances / 2


def root_and_log_excess(points: Points) -> tuple[Floats, Floats]:
    """theta, and log E exp(the ARMA's innovation), by which log s_t^2 exceeds the prediction of log y_t^2.

    The innovation is a sum of independent terms, so that is a sum of their cumulant functions. NaN where it diverges.
    """
    phi, sigma = points["phi"], points["sigma"]
    middle = 1 + phi**2 + sigma**2 / VARIANCE_LOG_CHI_SQUARE
    theta = 2 * phi / (middle + np.sqrt(middle**2 - 4 * phi**2))
    loads = (theta - phi)[:, None] * theta[:, None] ** np.arange(SUMMED_TERMS + 1)
    summed = (
        np.where(loads > -0.5, special.gammaln(loads + 0.5), np.nan) - special.gammaln(0.5) - loads * special.psi(0.5)
    )
    rest = sum(
        special.polygamma(n - 1, 0.5) / math.factorial(n) * loads[:, -1] ** n / (1 - theta**n) for n in (2, 3, 4)
    )
    return theta, sigma**2 / (2 * (1 - theta**2)) - MEAN_LOG_CHI_SQUARE + summed[:, :-1].sum(axis=1) + rest


def coefficients(points: Points) -> dict[str, Floats]:
    """The log-GARCH's coefficients at each point, with theta and c from `root_and_log_excess`.

    alpha_0 = (1 - phi) (mu + E log z^2) + (1 - theta) c,    alpha_1 = phi - theta,    beta_1 = theta
    """
    (theta, log_excess), phi = root_and_log_excess(points), points["phi"]
    constant = (1 - phi) * (points["mu"] + MEAN_LOG_CHI_SQUARE) + (1 - theta) * log_excess
    return {"alpha_0": constant, "alpha_1": phi - theta, "beta_1": theta}


@kernel
def predict_log_squares(log_squares: Floats, level: float, phi: float, theta: float) -> Floats:
    """The ARMA(1, 1)'s one-step predictions p_t of x_t = log y_t^2, starting from p_1 = level.

    p_{t+1} - level = (phi - theta) (x_t - level) + theta (p_t - level)
    """
    predictions, ahead = np.empty(log_squares.size), 0.0
    for t in range(log_squares.size):
        predictions[t] = level + ahead
        ahead = (phi - theta) * (log_squares[t] - level) + theta * ahead
    return predictions


def _student_terms(squares: Floats, df: float) -> Floats:
    return -special.betaln(df / 2, 0.5) - math.log(df - 2) / 2 - (df + 1) / 2 * np.log1p(squares / (df - 2))


def _best_df(squares: Floats) -> float:
    """The degrees of freedom are concentrated out."""

    def slope(df: float) -> float:
        ratios = squares / (df - 2)
        own = special.psi((df + 1) / 2) - special.psi(df / 2) - 1 / (df - 2)
        return float(own + np.mean((df + 1) / (df - 2) * ratios / (1 + ratios) - np.log1p(ratios)))

    lowest, highest = DF.search_range or DF.domain
    if not slope(lowest) > 0:
        return lowest
    return (
        highest
        if slope(highest) >= 0
        else 1 / optimize.brentq(lambda x: slope(1 / x), 1 / highest, 1 / lowest, xtol=1e-14)
    )


def _coefficients(found: Maximum) -> dict[str, Estimate]:
    slopes = found.coordinates.gradient(lambda points: np.array(list(coefficients(points).values())).T, found.point)
    errors = np.sqrt(np.diag(slopes.T @ found.covariance @ slopes))
    rows = zip(coefficients(found.values).items(), errors.tolist(), strict=True)
    return {name: Estimate(float(value[0]), error if error > 0 else None) for (name, value), error in rows}


def _unit_root_test(inference: Inference) -> dict[str, Test]:
    """Asai refers this statistic to the normal law, which rejects a true unit root four times too often."""
    # statsmodels takes a second to import.
    from statsmodels.tsa.adfvalues import mackinnonp

    phi = inference.parameters.get("phi")
    if not phi or phi.estimate is None or not (phi.sd or phi.estimate > AT_ONE):
        return {}
    statistic = (phi.estimate - 1) / phi.sd if phi.sd else 0.0
    name = "t test of phi = 1 against phi < 1, Dickey-Fuller with a constant"
    return {"unit_root": Test(name, statistic, float(mackinnonp(statistic, regression="c")))}


METHOD = Method(
    infer,
    description="Quasi-maximum likelihood through the log-GARCH form (Asai), with a normal or a t quasi-likelihood.",
    laws=("normal",),
    leverage=False,
    parts=("estimated_mean", "regressors", "arma", "volatility_regressors", "calendar"),
    approximate=True,
    options=(QUASI_LIKELIHOOD,),
)
