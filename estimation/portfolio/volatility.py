"""One series' volatility process within a joint model: the model `auto`, at its posterior mode."""

from dataclasses import dataclass, replace

import numpy as np

from volserve.estimation.data.sample import Sample
from volserve.estimation.filters.assumed_density import FactorMoments, predicted_moments
from volserve.estimation.filters.grid.likelihood import GridModel
from volserve.estimation.filters.observations import Observations, observe, observe_further
from volserve.estimation.fitting.recommending import recommend
from volserve.estimation.inference.marginal.modes import approximate_mode
from volserve.estimation.inference.planning import make_plan
from volserve.estimation.inference.posterior import Posterior
from volserve.estimation.inference.problem import Problem
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.execution import Executor
from volserve.estimation.portfolio.panel import Track


@dataclass(frozen=True)
class Estimates:
    """A model, and the values of its parameters."""

    model: Model
    values: dict[str, float]
    converged: bool

    @property
    def point(self) -> dict[str, Floats]:
        """The values as a single draw."""
        return {name: np.array([value]) for name, value in self.values.items()}


@dataclass(frozen=True)
class FilteredTrack:
    """What was known of a process before each row of a panel, and after the last."""

    moments: FactorMoments
    # Each row's return over its typical size, which is about the shock z. NaN where there is none.
    shocks: Floats
    # The root of each return's expected variance, and NaN elsewhere.
    volatility: Floats


def estimate(sample: Sample, periods_per_year: float) -> Estimates:
    """The model and the priors are those of a single fit. Nothing is random."""
    chosen = recommend(sample, periods_per_year)
    plan = make_plan(sample, chosen.model, seed=0, priors=chosen.priors_with({}, {}, is_bayesian=True))
    problem = Problem(GridModel(plan.model, observe(sample, plan.model)), plan, np.random.default_rng(0), Executor())
    posterior = replace(Posterior.of(problem, is_normalised=False), is_approximate=True)
    peak = approximate_mode(posterior)
    values = posterior.values(peak.point[None])[0]
    return Estimates(plan.model, {name: float(values[name][0]) for name in plan.model.parameter_names}, peak.converged)


def filter_track(estimates: Estimates, track: Track, known: int, size: int) -> FilteredTrack:
    """Over a panel of so many rows. Those after the first `known` do not change how earlier ones are read."""
    point, sample = estimates.point, track.sample
    data = _observed(estimates.model, sample, int(np.searchsorted(track.rows, known)))
    moments = predicted_moments(GridModel(estimates.model, data), point)
    mean = (point["mu"] + moments.slow + moments.fast)[:-1]
    mean += data.design.log_variance_offsets(point) if data.design else 0.0
    variance = (moments.variance + moments.variance_fast + 2 * moments.covariance)[:-1]
    shocks, volatility = np.full((2, size), np.nan)
    volatility[track.rows] = np.exp(mean / 2 + variance / 4)
    shocks[track.rows] = np.where(sample.is_missing, np.nan, sample.per_period / np.exp(mean / 2 + variance / 8))
    # A closed market's process waits for its next return.
    latest = np.searchsorted(track.rows, np.arange(size + 1))
    return FilteredTrack(FactorMoments(*(each[latest] for each in moments)), shocks, volatility)


def _observed(model: Model, sample: Sample, known: int) -> Observations:
    if known == sample.returns.size:
        return observe(sample, model)
    first, later = sample.window(0, known, None), slice(known, None)
    columns = sample.measured_columns.rows(later)
    return observe_further(observe(first, model), first, sample.returns[later], columns, sample.periods[later])
