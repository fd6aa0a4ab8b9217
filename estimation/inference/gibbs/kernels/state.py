"""What the samplers' kernels share: the places of the parameters, what is given, and what a chain holds."""

import math
from typing import NamedTuple

import numpy as np

from volserve.estimation.numerics.arrays import Floats, Integers
from volserve.estimation.numerics.compiled import subroutine

# The doubles in a vector, and what turns a logarithm into the argument of `simd.exp2`.
LANES, LOG2_E = 8, math.log2(math.e)
# Laws. The first holds the normal too.
SKEW_GED, STUDENT, FLEXIBLE = range(3)
# The rows of `State.days`. A zero return is drawn within its interval; the scale is sqrt(tau), for t shocks.
LOG_VARIANCE, RETURN, SCALE = range(3)
# The entries of `State.tally`.
PROPOSED, ACCEPTED, WEIGHED, LOG_WEIGHT, SQUARED_LOG_WEIGHT = range(5)


class Setup(NamedTuple):
    """What a sampler's kernels are given: the law, the free parameters, the priors, the zeros and the options."""

    law: int
    free: np.ndarray
    # A row for each parameter, as `priors.py` reads it.
    priors: Floats
    zero_days: Integers
    zero_ends: Floats
    # A rough path, from which searches for a mode begin.
    reference: Floats
    mixture: Floats
    accepts_rejects: bool = False
    block_length: int = 0


class State(NamedTuple):
    """What a chain changes as it runs: theta, each day's latent values, its tuning, and its counts of acceptance."""

    theta: Floats
    days: Floats
    # Tuned during burn-in, on the coordinates' scale: the posterior's rough mean and standard deviation, and the
    # Cholesky factor of the random walks' steps, which follows the sum of their accepted jumps' outer products.
    centre: Floats
    spread: Floats
    steps: Floats
    jumps: Floats
    tally: Floats


class Record(NamedTuple):
    """Room for a run of sweeps: theta after each, and the days after those whose `slots` entry is not negative."""

    thetas: Floats
    slots: Integers
    days: Floats


@subroutine
def copy_into(target: Floats, source: Floats) -> None:
    """Do target[:] = source by a loop, since a slice assignment takes numba seconds to compile."""
    for k in range(source.size):
        target[k] = source[k]


@subroutine
def keep(record: Record, sweep: int, state: State) -> None:
    """Record theta after this sweep, and the days too if the sweep has a slot."""
    copy_into(record.thetas[sweep], state.theta)
    if record.slots[sweep] >= 0:
        for row in range(len(state.days)):
            copy_into(record.days[record.slots[sweep], row], state.days[row])
