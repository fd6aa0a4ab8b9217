"""The Savage-Dickey ratio: a nested model's Bayes factor is the posterior over the prior density at its restriction.

It takes nothing from the nested model's own fit, and so checks the marginal likelihoods. The posterior ordinate of the
restricted parameters w is the mean, over draws of the others v, of the conditional density p(w0 | v, y). That density's
normaliser is estimated from the draw's own w (Chen, 1994):

    p(w0 | y) = E[q(w | v) p(w0, v | y) / p(w, v | y)],    for any conditional density q.

v is measured from its regression on w, so that it stays plausible when w is moved to w0.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from volserve.estimation.inference.marginal.proposal import StudentMixture
from volserve.estimation.inference.posterior import Posterior
from volserve.estimation.inference.problem import Problem
from volserve.estimation.numerics.arrays import Floats, Points
from volserve.estimation.numerics.normal_mixtures import NormalMixture, effective_size, fit_normal_mixture

DRAWS_AT_ONCE, MOST_DRAWS, MOST_FITTED = 100, 1000, 2000
WANTED_ERROR = 0.06
# Below the first, a factor needs so many effective terms; below the second, more draws would not help.
TAIL_BELOW, HOPELESS_BELOW, LEAST_EFFECTIVE_TERMS = -3.0, -8.0, 25
# q must have lighter tails than the posterior; with so many degrees of freedom it is normal.
NORMAL_DF = 1e6
IN_THE_TAIL = (
    "The restriction lies too far in the posterior's tail for its density to be estimated. The data speak against the "
    "restricted model; the marginal likelihoods say how strongly."
)


@dataclass(frozen=True)
class DensityRatio:
    """A Savage-Dickey estimate of a log Bayes factor and its standard error, or the reason why there is none."""

    # In favour of the restricted model.
    log_bayes_factor: float | None
    se: float | None
    reason: str | None


class SavageDickey:
    """Estimates, from the draws of one fit, the Bayes factors of the models that it nests."""

    def __init__(self, problem: Problem, draws: Points) -> None:
        posterior = Posterior.of(problem)
        points = posterior.coordinates({name: values.ravel() for name, values in draws.items()})
        # q is fitted to one half of the draws and averaged over the other, or it would flatter them. Neighbours are
        # often equal, so the halves are not interleaved.
        self._fitted, self._points = (problem.rng.permutation(half)[:MOST_FITTED] for half in np.array_split(points, 2))
        self._posterior = posterior.calibrated_at(self._points[0])
        self._log_density = np.empty(0)

    def ratio(self, restrictions: Mapping[str, float]) -> DensityRatio:
        """The log Bayes factor of the restriction w = w0: log p(w0 | y) - log p(w0) (Dickey, 1971)."""
        posterior = self._posterior
        held = np.array([parameter.name in restrictions for parameter in posterior.parameters])
        typical = {name: values[0] for name, values in posterior.values(self._points[:1])[0].items()}
        target, (lower, upper) = posterior.scores({**typical, **restrictions})[held], posterior.bounds()
        if np.any((target <= lower[held]) | (target >= upper[held])):
            return DensityRatio(None, None, "The prior gives the restriction no density, or has its edge there.")
        parameters = [parameter for parameter in posterior.parameters if parameter.name in restrictions]
        log_prior = sum(float(posterior.log_prior_ordinate(p, x)) for p, x in zip(parameters, target, strict=True))

        restricted, log_conditional = _move_to(self._fitted, self._points, held, target)
        log_terms = np.empty(0)
        while log_terms.size < min(MOST_DRAWS, len(restricted)):
            batch = slice(log_terms.size, log_terms.size + DRAWS_AT_ONCE)
            change = posterior.log_density(restricted[batch]) - self._log_density_of(batch)
            log_terms = np.append(log_terms, np.where(np.isfinite(change), change, -1e6) + log_conditional[batch])
            terms = np.exp(log_terms - log_terms.max())
            value = float(log_terms.max()) + math.log(terms.mean()) - log_prior
            se = float(terms.std() / terms.mean()) / math.sqrt(terms.size)
            if (se < WANTED_ERROR and terms.size > DRAWS_AT_ONCE) or value < HOPELESS_BELOW:
                break
        if value < HOPELESS_BELOW or (value < TAIL_BELOW and effective_size(terms) < LEAST_EFFECTIVE_TERMS):
            return DensityRatio(None, None, IN_THE_TAIL)
        return DensityRatio(value, se, None)

    def _log_density_of(self, batch: slice) -> Floats:
        if batch.start == self._log_density.size:
            self._log_density = np.append(self._log_density, self._posterior.log_density(self._points[batch]))
        return self._log_density[batch]


def _move_to(fitted: Floats, points: Floats, held: np.ndarray, target: Floats) -> tuple[Floats, Floats]:
    """The points with w at the target and v moved along, and log q(w | v) at the points themselves."""
    slopes = np.linalg.lstsq(_regressors(fitted[:, held], fitted[:, held]), fitted[:, ~held], rcond=None)[0]

    def sheared(these: Floats) -> Floats:
        shifts = _regressors(target[None], fitted[:, held]) - _regressors(these[:, held], fitted[:, held])
        return np.hstack([these[:, held], these[:, ~held] + shifts @ slopes])

    joint, size, restricted = sheared(points), int(held.sum()), np.empty_like(points)
    restricted[:, held], restricted[:, ~held] = target, joint[:, size:]
    distinct, counts = np.unique(fitted, axis=0, return_counts=True)
    normals = fit_normal_mixture(sheared(distinct), counts.astype(float))
    others = NormalMixture(normals.weights, normals.means[:, size:], normals.covariances[:, size:, size:])
    log_joint = StudentMixture.of(normals, NORMAL_DF).log_density(joint)
    return restricted, log_joint - StudentMixture.of(others, NORMAL_DF).log_density(joint[:, size:])


def _regressors(w: Floats, draws: Floats) -> Floats:
    """The squares follow the horseshoe of nu and skew. They are held beyond the draws, where they would run wild."""
    standard = (w - draws.mean(axis=0)) / (draws.std(axis=0) + 1e-12)
    return np.hstack([np.ones((len(w), 1)), standard, np.minimum(standard**2, 9)])
