"""The generalised method of moments, on Andersen and Sorensen's fourteen moments (Asai, 3.D)."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import linalg, special

from volserve.estimation.errors import EstimationError
from volserve.estimation.inference.method import Method
from volserve.estimation.inference.options import MethodOption
from volserve.estimation.inference.point.maximising import maximise
from volserve.estimation.inference.problem import Inference, Problem
from volserve.estimation.numerics.arrays import Floats, Points
from volserve.estimation.numerics.newey_west import automatic_lags, long_run_covariance
from volserve.estimation.results import Details, Estimate, Notice, Test

LAGS = MethodOption(
    "lags", "The lags in the Bartlett weights; `auto` is Newey and West's choice.", "auto", ("auto",), (0, 1000)
)
# Each moment is E |y_t|^p |y_{t-lag}|^q.
P, Q, LAG = np.array(
    [(p, 0, 0) for p in (1, 2, 3, 4)]
    + [(1, 1, lag) for lag in (2, 4, 6, 8, 10)]
    + [(2, 2, lag) for lag in (1, 3, 5, 7, 9)]
).T
STEPS, MISFIT_BELOW = 3, 0.01
UNDERSTATED = Notice(
    "errors_understated",
    "On a few thousand returns gmm puts mu and sigma too low, and mu's interval misses the truth about half the time. "
    "Take volatility and risk from mcmc or ml.",
)


def infer(problem: Problem) -> Inference:
    """Hansen's (1982) iterated GMM estimates, and his test of the overidentifying restrictions.

        J = g' S^-1 g,    g = the model's moments less the sample's

    The estimates minimise J. S is Newey and West's covariance of the sample's moments, and is renewed at each step.
    """
    data, first = problem.grid.observations, LAG.max()
    sizes = np.exp(data.log_squares / 2)
    terms = np.array(
        [sizes[first:] ** p * sizes[first - lag : sizes.size - lag] ** q for p, q, lag in zip(P, Q, LAG, strict=True)]
    )
    sample, asked = terms.mean(axis=1), problem.plan.options["lags"]
    lags = min(automatic_lags(terms - sample[:, None]) if asked == "auto" else int(asked), terms.shape[1] - 1)

    def expected(points: Points) -> Floats:
        return model_moments({**points, "mu": points["mu"] - data.log_variance})

    def minus_half_j(whitener: Floats, points: Points) -> Floats:
        problem.executor.advance(points["mu"].size)
        return -0.5 * np.square((expected(points) - sample) @ whitener.T).sum(axis=1)

    # Later steps centre the weights on the model's moments. Centred on the sample's, J would reject far too often.
    centre = sample
    for step in range(STEPS):
        whitener = _whitener(long_run_covariance(terms - centre[:, None], lags) / terms.shape[1] ** 2)
        with problem.executor.stage(1 / (STEPS - step)):
            found = maximise(problem, partial(minus_half_j, whitener))
        centre = expected(found.values)[0]

    statistic, df = -2 * float(minus_half_j(whitener, found.values)[0]), P.size - found.point.size
    test = Test(f"Hansen's J, chi-square({df})", statistic, float(special.chdtrc(df, statistic)))
    message = (
        f"The model cannot match all the moments (J test, p = {test.p_value:.1g}). Try another shock law, by mcmc."
    )
    misfit = (Notice("misfit", message),) if test.p_value < MISFIT_BELOW else ()
    warnings = (*found.inference.warnings, *misfit, UNDERSTATED)
    return replace(found.inference, warnings=warnings, details=Details({"lags": Estimate(lags)}, {"j": test}))


def model_moments(points: Points) -> Floats:
    """The fourteen moments E |y_t|^p |y_{t-lag}|^q under normal shocks, with a row for each point. They equal

    E|z|^p E|z|^q exp((p + q) mu / 2 + V (p^2 + q^2 + 2 p q phi^lag) / 8),    V = sigma^2 / (1 - phi^2)
    """
    mu, phi, sigma = (points[name][:, None] for name in ("mu", "phi", "sigma"))
    spread = sigma**2 / (1 - phi**2) * (P**2 + Q**2 + 2 * P * Q * phi**LAG) / 8
    shocks = (P + Q) / 2 * math.log(2) + special.gammaln((P + 1) / 2) + special.gammaln((Q + 1) / 2) - math.log(math.pi)
    return np.exp(np.minimum(shocks + (P + Q) / 2 * mu + spread, 100))


def _whitener(covariance: Floats) -> Floats:
    scales = np.sqrt(np.diag(covariance)) + 1e-100
    values, vectors = linalg.eigh(covariance / np.outer(scales, scales))
    if values[0] < 1e-13:
        raise EstimationError(
            "The moments of these returns repeat each other, so they cannot be weighted. Use ml or mcmc."
        )
    return (vectors / np.sqrt(values)).T / scales


METHOD = Method(
    infer,
    description="The generalised method of moments, on fourteen moments with HAC weights, and the J test.",
    laws=("normal",),
    leverage=False,
    approximate=True,
    options=(LAGS,),
    least_nanoseconds=lambda _: 2000,
)
