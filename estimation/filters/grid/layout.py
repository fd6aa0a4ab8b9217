"""The placing of the grid's nodes for one draw of the parameters."""

import math
from typing import NamedTuple

import numpy as np

from volserve.estimation.filters.observations import SMALLEST_SIZE
from volserve.estimation.numerics.arrays import Floats, Reals
from volserve.estimation.numerics.compiled import subroutine

# The columns of the array that describes each draw to a kernel.
MU, PHI, SIGMA, RHO, SPACING = range(5)
# Those of a richer process follow from here, in the model's order.
FURTHER = 5
# No return lies farther from h = 0 than this, in log y^2.
WIDEST_LEVEL = -2 * math.log(SMALLEST_SIZE)
# The number of nodes is a multiple of this, and so of the lanes in either precision.
BLOCK = 16
MAX_NODES = 2**17
# Shocks with a sharp peak have a variance far above their typical square.
HEADROOM = 12.0


class Grid(NamedTuple):
    """Node i lies at h = origin + spacing i. The other lengths are in nodes."""

    origin: float
    spacing: float
    size: int
    # The node at mu.
    centre: float
    phi: float
    stationary_sd: float
    # The next log-variance is centred on centre + phi (i - centre) + score_load e, with sd step_sd.
    step_sd: float
    score_load: float
    # Probabilities below exp(-depth) are dropped; a normal density falls so far at `reach` standard deviations.
    depth: float
    reach: float


@subroutine
def lay_out(draw: Floats, depth: float, lowest_level: float, highest_level: float) -> Grid:
    """A grid that covers every h which the process or the data could reach.

    It may be large, since the filter visits only the nodes that carry probability.
    """
    mu, phi, sigma, rho, spacing = draw[MU], draw[PHI], draw[SIGMA], draw[RHO], draw[SPACING]
    reach = math.sqrt(2 * depth)
    stationary_sd = sigma / math.sqrt(1 - phi * phi) / spacing
    margin = reach * (stationary_sd + 4 * sigma / spacing) + 2 * BLOCK
    # With a tiny sigma the data lie countless nodes away, and h cannot get there.
    farthest = 200 * depth + 2 * margin
    below = int(margin + min(max(mu - lowest_level, 0.0) / spacing, farthest))
    above = int(margin + min(max(highest_level + HEADROOM - mu, 0.0) / spacing, farthest))
    size = (below + above) // BLOCK * BLOCK
    step_sd, score_load = sigma * math.sqrt(1 - rho * rho) / spacing, sigma * rho / spacing
    # The filter runs with denormal numbers read as 0, and must agree with its set-up on whether there is leverage.
    score_load = score_load if abs(score_load) > 1e-12 else 0.0
    return Grid(
        mu - below * spacing, spacing, size, float(below), phi, stationary_sd, step_sd, score_load, depth, reach
    )


@subroutine
def aligned(size: int, like: Reals) -> Reals:
    """An uninitialised array that starts on a cache line, since a vector that straddles two costs double to load."""
    room = np.empty(size + BLOCK, like.dtype)
    skip = (64 - np.int64(room.ctypes.data) % 64) % 64 // room.itemsize
    return room[skip : skip + size]
