"""One chain of a sampler that draws the path: its start, its tuning, and its sweeps in short kernel calls."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from volserve.estimation.filters.theta import NAMES, NU, PHI, RHO, SKEW, thetas_of
from volserve.estimation.inference.gibbs.kernels import regression
from volserve.estimation.inference.gibbs.kernels.state import Record, Setup, State
from volserve.estimation.inference.gibbs.regression_setup import coefficient_names, start_regression
from volserve.estimation.inference.gibbs.setting_up import first_state
from volserve.estimation.inference.posterior import Posterior
from volserve.estimation.inference.problem import Problem
from volserve.estimation.model.parameters import Parameter
from volserve.estimation.numerics.arrays import Floats

Advance = Callable[[Setup, State, np.random.Generator, Record], None]
# Days times sweeps in one kernel call: some tens of milliseconds. ARMS reads all days many times.
DAYS_PER_CALL, COST_OF_ARMS = 500_000, 6
# In the priors' normal scores.
FARTHEST_START, START_SPREAD = 2.5, 0.25
# The best step's variance over the mean squared jump that it gives: for a choice among several, and for one proposal.
CHOICE_REACH, WALK_REACH = 1.6, 7.8


@dataclass
class Chain:
    """One Gibbs chain: the kernel that advances it, its state, and its own random numbers."""

    advance: Advance
    setup: Setup
    state: State
    rng: np.random.Generator
    # The free ones in theta, and the names of a regression's coefficients, which are recorded after it.
    parameters: tuple[Parameter, ...]
    coefficients: tuple[str, ...] = ()
    _tunings: int = 0

    @property
    def sweeps_per_call(self) -> int:
        cost = self.state.days.shape[1] * (COST_OF_ARMS if self.setup.free[[NU, SKEW]].any() else 1)
        return max(DAYS_PER_CALL // (cost * (1 + math.ceil(len(self.coefficients) / 4))), 1)

    def run(self, sweeps: range, every: int = 0) -> tuple[Floats, Floats, Floats]:
        """Return theta after each of these sweeps, and theta and the days after those whose number `every` divides."""
        kept = np.array(sweeps) % every == 0 if every else np.zeros(len(sweeps), bool)
        days = np.empty((kept.sum(), *self.state.days.shape))
        thetas = np.empty((len(sweeps), len(NAMES) + len(self.coefficients)))
        record = Record(thetas, np.where(kept, kept.cumsum() - 1, -1), days)
        self.advance(self.setup, self.state, self.rng, record)
        return record.thetas, record.thetas[kept], days

    def burn_in(self, count: int) -> None:
        """Run `count` sweeps, and tune the proposals on them.

        The running mean and deviation of each coordinate place the first points of ARMS. The covariance of the random
        walks' steps moves toward a multiple of the mean outer product of the accepted jumps.
        """
        state, free = self.state, self.setup.free
        thetas = self.run(range(count))[0]
        if not self.parameters:
            state.tally[:] = 0
            return
        points = coordinates_of(thetas, self.parameters)
        # Later sweeps count for more, so that the start is forgotten.
        share, self._tunings = 3 / (self._tunings + 3), self._tunings + 1
        offset = points.mean(axis=0) - state.centre[free]
        variance = (1 - share) * (state.spread[free] ** 2 + share * offset**2) + share * points.var(axis=0)
        state.centre[free] += share * offset
        state.spread[free] = np.sqrt(variance) + 1e-9

        reach = np.full(len(NAMES), WALK_REACH)
        reach[PHI : RHO + 1], block, share = CHOICE_REACH, np.ix_(free, free), share * count / (count + 25)
        steps = (1 - share) * state.steps @ state.steps.T + share * reach * state.jumps / count
        state.steps[block] = np.linalg.cholesky(steps[block] + 1e-24 * np.eye(free.sum()))
        state.jumps[:] = state.tally[:] = 0


def coordinates_of(thetas: Floats, parameters: tuple[Parameter, ...]) -> Floats:
    """These parameters' columns of `thetas`, each on its unbounded search scale."""
    return np.stack([p.search_link.forward(thetas[..., NAMES.index(p.name)]) for p in parameters], axis=-1)


def start_chains(problem: Problem, setup: Setup, advance: Advance) -> list[Chain]:
    """The plan's chains, started at random around typical values, or as near to those as the priors allow.

    A model with coefficients takes `regression.advance`, which is the single-move sweep with their steps added.
    """
    posterior, data, count = Posterior.of(problem), problem.grid.observations, problem.plan.chains or 1
    lower, upper = posterior.bounds()
    typical = np.clip(
        posterior.scores({p.name: p.starts[0] for p in posterior.parameters}), -FARTHEST_START, FARTHEST_START
    )
    points = np.clip(
        typical + START_SPREAD * problem.rng.standard_normal((count, typical.size)), lower + 1e-3, upper - 1e-3
    )
    starts = zip(thetas_of(posterior.values(points)[0], data), problem.rng.spawn(count), strict=True)
    parameters, names = tuple(p for p in posterior.parameters if p.name in NAMES), coefficient_names(problem.plan.model)

    def start(theta: Floats, rng: np.random.Generator) -> Chain:
        if not names:
            return Chain(advance, setup, first_state(setup, data, theta, rng), rng, parameters)
        own, own_setup, state = start_regression(problem, setup, theta, rng)
        return Chain(partial(regression.advance, own), own_setup, state, rng, parameters, names)

    return [start(theta, rng) for theta, rng in starts]


def pieces(count: int, most: int) -> Iterator[range]:
    """Split range(count) into consecutive ranges of at most `most` numbers."""
    return (range(first, min(first + most, count)) for first in range(0, count, most))
