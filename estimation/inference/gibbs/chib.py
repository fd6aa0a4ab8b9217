"""Chib's (1995) identity, p(y) = p(y | theta*) p(theta*) / p(theta* | y), with a particle filter's likelihood.

The posterior ordinate is Chib and Jeliazkov's (2001), for a Metropolis step on all the parameters given the path:

    p(theta* | y) = E[alpha(theta -> theta*) q(theta*)] / E[alpha(theta* -> theta')]

Here alpha is the probability of acceptance. The numerator is a mean over the chains, and the denominator over a run
with theta held at theta*. The proposal q is normal, one Newton step from theta*. Densities are of the parameters'
coordinates.
"""

import math
from copy import deepcopy
from dataclasses import replace

import numpy as np

from volserve.estimation.filters.particle.running import default_particles, run_particle_filter
from volserve.estimation.filters.theta import NAMES, values_of
from volserve.estimation.inference.convergence import log_mean_exp
from volserve.estimation.inference.gibbs.chain import Chain, coordinates_of, pieces
from volserve.estimation.inference.gibbs.kernels.joint import log_joints
from volserve.estimation.inference.problem import Problem
from volserve.estimation.model.parameters import prior_mass
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.search import Search, curvature_at, positive_definite
from volserve.estimation.results import MarginalLikelihood

HELD_SHARE, FEWEST_HELD_SWEEPS, MOST_HELD_PATHS = 0.02, 100, 300
LARGEST_ERROR = 0.6


class PosteriorOrdinate:
    """The estimate of p(theta* | y), where theta* is the chains' mean during burn-in.

    Creating it runs the chain for the denominator. The main run then appends to `numerator_terms`.
    """

    def __init__(self, problem: Problem, chains: list[Chain]) -> None:
        plan, self._setup, self._parameters = problem.plan, chains[0].setup, problem.plan.free_parameters
        self._any_theta, free = chains[0].state.theta.copy(), self._setup.free
        self._centre = np.mean([chain.state.centre[free] for chain in chains], axis=0)
        self._theta = self._thetas(self._centre)
        values = values_of(self._theta[None], problem.grid.observations)
        self.point = plan.complete({parameter.name: values[parameter.name] for parameter in self._parameters})
        self.numerator_terms: list[list[Floats]] = [[] for _ in chains]

        held = replace(chains[0], setup=self._setup._replace(free=free & False), state=deepcopy(chains[0].state))
        held.rng, held.state.theta[:] = problem.rng.spawn(1)[0], self._theta
        length = max(int(HELD_SHARE * (plan.draws or 0)), FEWEST_HELD_SWEEPS)
        for sweeps in pieces(length // 2, held.sweeps_per_call):
            held.run(sweeps)
            problem.executor.advance(0)
        self._precision = self._curvature(
            held.state.days[None], np.mean([c.state.spread[free] for c in chains], axis=0)
        )
        self._factor, denominators = np.linalg.cholesky(self._precision), []
        for sweeps in pieces(length, held.sweeps_per_call):
            denominators.append(self._log_denominators(*held.run(sweeps, -(-length // MOST_HELD_PATHS))[1:], held.rng))
            problem.executor.advance(0)
        self._denominator_terms = np.concatenate(denominators)

    def log_numerators(self, drawn_thetas: Floats, days: Floats) -> Floats:
        """log(alpha(theta -> theta*) q(theta*)) for each drawn theta and the path that was drawn with it."""
        (at_centre, means), own = self._proposals(drawn_thetas, days), coordinates_of(drawn_thetas, self._parameters)
        gain = at_centre - log_joints(self._setup, drawn_thetas, days, drawn_thetas[:, None].copy())[:, 0]
        return np.minimum(self._log_proposal(self._centre, means), gain + self._log_proposal(own, means))

    def log_posterior(self) -> tuple[float, float]:
        """log p(theta* | y), and its standard error."""
        above, above_error = log_mean_exp(np.array([np.concatenate(terms) for terms in self.numerator_terms]))
        below, below_error = log_mean_exp(self._denominator_terms[None])
        return above - below, math.hypot(above_error, below_error)

    def log_prior(self, problem: Problem) -> float:
        """log p(theta*), from each prior's mass in a narrow interval of the coordinate."""
        total, shift = 0.0, problem.grid.observations.log_variance
        for p, centre, width in zip(
            self._parameters, self._centre, 0.01 / np.sqrt(np.diag(self._precision)), strict=True
        ):
            low, high = p.search_link.inverse(centre + shift * (p.name == "mu") + np.array([[-0.5], [0.5]]) * width)
            total += float(np.log(prior_mass(p, problem.plan.priors[p.name], low, high)[0] / width))
        return total

    def _log_denominators(self, drawn_thetas: Floats, days: Floats, rng: np.random.Generator) -> Floats:
        at_centre, means = self._proposals(drawn_thetas, days)
        proposed = means + np.linalg.solve(self._factor.T, rng.standard_normal(means.shape).T).T
        gain = log_joints(self._setup, drawn_thetas, days, self._thetas(proposed[:, None]))[:, 0] - at_centre
        return np.minimum(gain + self._log_proposal(self._centre, means) - self._log_proposal(proposed, means), 0)

    def _proposals(self, drawn_thetas: Floats, days: Floats) -> tuple[Floats, Floats]:
        """For each path, the joint density at theta*, and q's mean."""
        steps = 1 / np.sqrt(np.diag(self._precision))
        thetas = self._thetas(self._centre + np.vstack([0 * steps, np.diag(steps)]))
        densities = log_joints(self._setup, drawn_thetas, days, np.tile(thetas, (len(days), 1, 1)))
        with np.errstate(invalid="ignore"):
            slopes = np.nan_to_num((densities[:, 1:] - densities[:, :1] + 0.5) / steps, nan=0, posinf=0, neginf=0)
        return densities[:, 0], self._centre + np.linalg.solve(self._precision, slopes.T).T

    def _log_proposal(self, points: Floats, means: Floats) -> Floats:
        height = np.log(np.diag(self._factor)).sum() - len(self._factor) / 2 * math.log(2 * math.pi)
        return height - 0.5 * np.square((points - means) @ self._factor).sum(axis=-1)

    def _curvature(self, days: Floats, spreads: Floats) -> Floats:
        """Where the density given the path is flat, the posterior's own spread keeps q from running off."""

        def density(points: Floats) -> Floats:
            return log_joints(self._setup, self._theta[None], days, self._thetas(points[None]))[0]

        search = Search(density, -np.inf * spreads, np.inf * spreads, spreads, 0.5, 0.0)
        scaled = np.nan_to_num(curvature_at(search, self._centre), posinf=0, neginf=0) * np.outer(spreads, spreads)
        return positive_definite(scaled, 0.5) / np.outer(spreads, spreads)

    def _thetas(self, points: Floats) -> Floats:
        thetas = np.tile(self._any_theta, (*points.shape[:-1], 1))
        with np.errstate(over="ignore"):
            for k, parameter in enumerate(self._parameters):
                thetas[..., NAMES.index(parameter.name)] = parameter.search_link.inverse(points[..., k])
        return thetas


def chib_evidence(problem: Problem, ordinate: PosteriorOrdinate) -> MarginalLikelihood | None:
    """log p(y) by Chib's identity. It is None if a few terms decide the ordinate, or the particles degenerate."""
    log_posterior, error = ordinate.log_posterior()
    if not error < LARGEST_ERROR:
        return None
    particles = default_particles(problem.grid.observations.size)
    found = run_particle_filter(problem.grid, ordinate.point, particles, problem.rng, problem.executor)
    value = found.log_likelihood + ordinate.log_prior(problem) - log_posterior
    return (
        MarginalLikelihood(value, math.hypot(error, found.se)) if found.is_reliable and math.isfinite(value) else None
    )
