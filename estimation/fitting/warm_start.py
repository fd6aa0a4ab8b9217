"""A fit that reweighs an earlier fit's draws by the returns since, in place of sampling again.

The weights are always measured from the last fit that was sampled, so no error builds up from night to night.
"""

import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from volserve.estimation.data.sample import Sample
from volserve.estimation.errors import EstimationError
from volserve.estimation.filters.grid.likelihood import EXACT, FAST, GridModel
from volserve.estimation.filters.observations import observe
from volserve.estimation.fitting.result import Fit
from volserve.estimation.fitting.running import fit_of, point_of
from volserve.estimation.forecast.state import FilteredState, state_from
from volserve.estimation.forecast.updating import extend_paths, filter_on, observe_on, refiltered
from volserve.estimation.inference.convergence import diagnose
from volserve.estimation.inference.mcmc import summarise
from volserve.estimation.inference.problem import Inference, Plan, Problem
from volserve.estimation.inference.reweighting import (
    Polynomial,
    fit_polynomial,
    log_prior_ratio,
    resample_chains,
    whitened_coordinates,
)
from volserve.estimation.inference.sampler import Chains
from volserve.estimation.model.priors import Prior
from volserve.estimation.numerics.arrays import Floats, Integers, Points
from volserve.estimation.numerics.compiled import single_threaded_blas
from volserve.estimation.numerics.execution import Executor, Threads
from volserve.estimation.numerics.normal_mixtures import effective_size
from volserve.estimation.results import Estimate, MarginalLikelihood, Notice, Paths

# The weights' effective sample size over the number of draws. At 0.9 the posterior has moved by a third of a standard
# deviation.
LEAST_EFFECTIVE_SHARE = 0.9
# Root mean square errors of a log weight: the most that is accepted, and one that is the filter's own noise.
LARGEST_ERROR, NOISE = 0.06, 0.006
# Runs of the filter over all the returns: to see if the old ones weigh as before, and beyond one for each parameter.
FIRST_CHECKS, SPARE_CHECKS = 3, 6
# In standard deviations. Two downloads of adjusted closes differ by less.
IMMATERIAL = 1e-3
# Warnings about the estimates that take a search of their own, and that a few more returns do not change.
CARRIED_WARNINGS = ("not_identified", "misfit")


class ColdFitNeededError(Exception):
    """The earlier draws cannot stand for the new posterior. The message says why, in a sentence."""


@dataclass(frozen=True)
class SampledFit:
    """What a warm start needs of the last fit that was sampled."""

    sample: Sample
    priors: dict[str, Prior]
    # Shaped (chains, draws per chain).
    draws: dict[str, Floats]
    state: FilteredState
    log_marginal_likelihood: MarginalLikelihood
    warnings: tuple[Notice, ...]
    parameters: dict[str, Estimate]
    paths: Paths

    @classmethod
    def of(cls, sample: Sample, plan: Plan, fit: Fit) -> "SampledFit":
        """From a fit that has converged, and is still in memory."""
        assert fit.log_marginal_likelihood is not None
        sampled = fit.draws, fit._state, fit.log_marginal_likelihood, fit.warnings, fit.parameters
        return cls(sample, plan.priors, *sampled, Paths(fit.filtered, fit.smoothed))

    @property
    def shared_error(self) -> float:
        """In standard deviations: the part of its means' errors that the chains' ESS does not show."""
        ratios = ((e.mcse / e.sd) ** 2 - 1 / e.ess for e in self.parameters.values() if e.mcse and e.sd and e.ess)
        return math.sqrt(max(0, *ratios))


@dataclass(frozen=True)
class WarmFit:
    """A whole fit, and how it came from the sampled one."""

    fit: Fit
    # Each draw's place in its chain of the sampled fit.
    resampled: Integers
    effective_share: float


def run_warm_fit(
    sample: Sample,
    plan: Plan,
    sampled: SampledFit,
    *,
    threads: Threads = 1,
    on_progress: Callable[[float], None] | None = None,
) -> WarmFit:
    """As `run_fit`, for a plan that differs from the sampled fit's only in what the data settle.

    The paths keep the sampled fit's rows, but for those that the new returns bear on. Raises `ColdFitNeededError`.
    """
    _require_same_past(sampled.sample, sample)
    with closing(Executor(threads, on_progress)) as executor, single_threaded_blas():
        grid = GridModel(plan.model, observe(sample, plan.model))
        problem = Problem(grid, plan, np.random.default_rng(plan.seed), executor)
        try:
            state, log_weights = _reweigh(problem, sample, sampled)
            inference, resampled, share = _resample(problem, sampled, log_weights)
            log_likelihood = float(grid.log_likelihood(point_of(plan, inference), EXACT, executor)[0])
            paths = extend_paths(sampled.paths, state, grid.observations, executor)
        except EstimationError as error:
            raise ColdFitNeededError("The new returns are all but impossible under the earlier draws.") from error
        if not math.isfinite(log_likelihood):
            raise ColdFitNeededError("The filter cannot follow the returns at the reweighed estimates.")
        doubts = tuple(each for each in sampled.warnings if each.code in CARRIED_WARNINGS)
        return WarmFit(fit_of(sample, problem, inference, log_likelihood, state, paths, doubts), resampled, share)


def _require_same_past(old: Sample, new: Sample) -> None:
    size = old.returns.size
    if not (
        new.returns.size >= size
        and np.array_equal(new.periods[:size], old.periods)
        and np.abs(new.returns[:size] - old.returns).max() <= IMMATERIAL * old.returns.std()
    ):
        raise ColdFitNeededError("Returns that the earlier fit saw have changed.")


def _reweigh(problem: Problem, sample: Sample, sampled: SampledFit) -> tuple[FilteredState, Polynomial]:
    """The state after the new returns, and the log weight of each of the chains' draws.

    A log weight has three parts. The new returns' likelihood comes from the stored state. The priors' ratio is exact.
    The rest is what the old returns now weigh differently, as they are measured from another mean, and the filter
    finds it by running over both samples whole. So those runs check the stored state too.
    """
    grid, old, count = problem.grid, sampled.state, sampled.state.shares.size
    chains = problem.plan.complete({name: each.ravel() for name, each in sampled.draws.items()})
    points = {name: np.append(old.points[name], chains[name]) for name in old.points}
    if (of_priors := log_prior_ratio(problem, sampled.priors, points)) is None:
        raise ColdFitNeededError("The priors have changed.")
    continued = GridModel(grid.model, observe_on(grid.model, sampled.sample, sample))
    predicted, of_new_returns = filter_on(old, continued.observations)
    if not (np.isfinite(of_new_returns).all() and predicted.laws.counts.all()):
        raise ColdFitNeededError("The new returns are all but impossible under some of the earlier draws.")
    places = whitened_coordinates(problem, points)
    carried = fit_polynomial(places, of_new_returns, degree=2)
    _require_share(carried.values[count:])
    rest = _remainder(problem, sampled, places, of_new_returns)
    if not (error := math.hypot(carried.error, rest.error)) <= LARGEST_ERROR:
        raise ColdFitNeededError(f"The weights failed their check against the filter, by {error:.2g} in their logs.")
    others = rest.values + of_priors
    state = state_from(continued, old.points, predicted, np.ones(count, bool))
    state = replace(state, weights=special.softmax(of_new_returns + others[:count]))
    shift = abs(grid.observations.mean - continued.observations.mean) / math.exp(grid.observations.log_variance / 2)
    # The stored laws were filtered as the sampled fit read the returns. An intraday pattern is estimated anew.
    if shift > IMMATERIAL or rest.values.std() > LARGEST_ERROR or grid.model.has_time_of_day:
        state = refiltered(state, grid, problem.executor)
    return state, Polynomial((carried.values + others)[count:], error)


def _remainder(problem: Problem, sampled: SampledFit, places: Floats, known: Floats) -> Polynomial:
    """log p(all returns | theta) - log p(old returns | theta) - `known`, as a constant or a plane."""
    grids = problem.grid, GridModel(problem.plan.model, observe(sampled.sample, problem.plan.model))

    def at(sites: slice) -> Floats:
        points: Points = {name: values[sites] for name, values in sampled.state.points.items()}
        after, before = (each.log_likelihood(points, FAST, problem.executor) for each in grids)
        return after - before - known[sites]

    found = at(slice(FIRST_CHECKS))
    # Three sites cannot show a slope that is small but real, as that of another mean is.
    if np.ptp(found) <= NOISE and grids[0].observations.mean == grids[1].observations.mean:
        return fit_polynomial(places, found, degree=0)
    found = np.append(found, at(slice(FIRST_CHECKS, places.shape[1] + SPARE_CHECKS)))
    return fit_polynomial(places, found, degree=1)


def _require_share(log_weights: Floats) -> float:
    share = effective_size(special.softmax(log_weights)) / log_weights.size
    if not share >= LEAST_EFFECTIVE_SHARE:
        raise ColdFitNeededError(f"The new returns leave the earlier draws only {share:.0%} of their worth.")
    return float(share)


def _resample(problem: Problem, sampled: SampledFit, log_weights: Polynomial) -> tuple[Inference, Integers, float]:
    """The marginal likelihood grows by the mean weight: p(new data) = p(old data) E w."""
    share, shape = _require_share(log_weights.values), next(iter(sampled.draws.values())).shape
    resampled = resample_chains(special.softmax(log_weights.values).reshape(shape), problem.rng)
    draws = {name: np.take_along_axis(each, resampled, axis=1) for name, each in sampled.draws.items()}
    diagnostics = {name: diagnose(each) for name, each in draws.items()}
    least_ess, before = min(each.mean_ess for each in diagnostics.values()), sampled.log_marginal_likelihood
    # A regression's error moves a mean by about so many standard deviations.
    shared_error = log_weights.error / math.sqrt(len(draws) + SPARE_CHECKS)
    evidence = MarginalLikelihood(
        before.value + float(special.logsumexp(log_weights.values)) - math.log(log_weights.values.size),
        math.hypot(before.se, math.sqrt(max(1 / share - 1, 0) / least_ess), shared_error),
    )
    shared_error = math.hypot(shared_error, sampled.shared_error)
    inference = summarise(problem.plan, Chains(draws, diagnostics, evidence, shared_error=shared_error))
    if not inference.converged:
        raise ColdFitNeededError("The reweighed chains fall short of the criteria of convergence.")
    return inference, resampled, share
