"""The grid filter's prediction step, which moves probability from today's nodes (sources) to tomorrow's (targets).

    p(h_{t+1} | y_1..y_t) = sum over h_t of p(h_{t+1} | h_t, y_t) p(h_t | y_1..y_t)

Without leverage the transition is one banded matrix for all days, a `Band`. With leverage it depends on the day's
return, and is described anew each day by `Moves`.
"""

import math
from typing import NamedTuple

import numpy as np

from volserve.estimation.filters.grid.days import HALF_LOG2_ROOT
from volserve.estimation.filters.grid.emission import Cursor, Emission, read
from volserve.estimation.filters.grid.layout import Grid, aligned
from volserve.estimation.filters.grid.tables import SCORE_MEAN, SCORE_THIRD, SCORE_VARIANCE
from volserve.estimation.numerics import simd
from volserve.estimation.numerics.arrays import Integers, Reals
from volserve.estimation.numerics.compiled import inlined, subroutine

NORMAL_PEAK = 1 / math.sqrt(2 * math.pi)
# A sixth of the skewness; past this the transformed normal folds back on itself within its own tails.
MAX_SKEW = 0.05
FAR = 1e30


class Window(NamedTuple):
    """The first and the last of a run of nodes."""

    first: int
    last: int


class Moves(NamedTuple):
    """Each source's transition law: a normal, transformed to match a skewness. Places count from the first source."""

    centre: Reals
    slope: Reals
    skew: Reals
    height: Reals
    lowest: Reals
    highest: Reals


class Band(NamedTuple):
    """The banded transition matrix of a model without leverage. A block of targets is filled when first needed."""

    weights: Reals
    # For each target block: its first source, its last source, and where source 0 would lie in `weights`.
    blocks: Integers
    used: Integers


@subroutine
def allocate_moves(size: int, like: Reals) -> Moves:
    """Uninitialised `Moves` for so many nodes, in the precision of `like`."""
    room = aligned(6 * size, like).reshape((6, size))
    return Moves(room[0], room[1], room[2], room[3], room[4], room[5])


@inlined
def band_size(grid: Grid, lanes: int) -> int:
    """An upper bound on the number of weights in the grid's band."""
    return int(grid.size * (2 * grid.reach * grid.step_sd + 3 * lanes))


@subroutine
def allocate_band(grid: Grid, needed: bool, like: Reals) -> Band:
    """A band with no block filled yet. It takes no room unless it is `needed`."""
    lanes = simd.lanes(like)
    blocks = np.full((grid.size // lanes if needed else 0, 3), -1, np.int64)
    return Band(aligned(band_size(grid, lanes) if needed else 0, like), blocks, np.zeros(1, np.int64))


@inlined
def block_start(node: int, like: Reals) -> int:
    """The first node of the vector that holds this node."""
    return node & -simd.lanes(like)


@inlined
def normal_weights(distance: simd.Vector, sd: float) -> simd.Vector:
    """The density of N(0, sd^2) at these distances."""
    scaled = distance * (HALF_LOG2_ROOT / sd)
    return simd.exp2(0.0 - scaled * scaled) * (NORMAL_PEAK / sd)


@inlined
def band_targets(grid: Grid, sources: Window) -> Window:
    """The nodes that these sources can reach in one step without leverage."""
    one = grid.centre + grid.phi * (sources.first - grid.centre)
    other = grid.centre + grid.phi * (sources.last - grid.centre)
    reach = grid.reach * grid.step_sd
    return Window(int(min(one, other) - reach) + 1, int(max(one, other) + reach))


@inlined
def _fill_block(band: Band, grid: Grid, target: int) -> None:
    lanes, reach = simd.lanes(band.weights), grid.reach * grid.step_sd
    phi = grid.phi if abs(grid.phi) > 1e-12 else 1e-12
    one = grid.centre + (target - reach - grid.centre) / phi
    other = grid.centre + (target + lanes - 1 + reach - grid.centre) / phi
    first = math.ceil(min(max(min(one, other), 0.0), float(grid.size)))
    last = math.floor(max(min(max(one, other), grid.size - 1.0), -1.0))
    base = band.used[0] - first * lanes
    for source in range(first, last + 1):
        distance = simd.ramp(band.weights) + (target - grid.centre - grid.phi * (source - grid.centre))
        simd.store(band.weights, base + source * lanes, normal_weights(distance, grid.step_sd))
    band.used[0] += max(last + 1 - first, 0) * lanes
    block = band.blocks[target // lanes]
    block[0], block[1], block[2] = first, last, base


@inlined
def band_step(
    band: Band, grid: Grid, target: int, sources: Window, mass: Reals, fringe: Reals
) -> tuple[simd.Vector, simd.Vector]:
    """The probability that arrives at a block of targets, and the part of it that has passed through the fringe."""
    weights, lanes = band.weights, simd.lanes(mass)
    block = band.blocks[np.uint64(target) // np.uint64(lanes)]
    if block[0] < 0:
        _fill_block(band, grid, target)
    source, last, base = max(block[0], sources.first), min(block[1], sources.last), block[2]
    # Two sums each, since one would wait on its own latency.
    arrived = other_arrived = touched = other_touched = simd.zeros(mass)
    while source < last:
        one, other = simd.load(weights, base + source * lanes), simd.load(weights, base + (source + 1) * lanes)
        arrived += one * simd.spread(mass, source)
        touched += one * simd.spread(fringe, source)
        other_arrived += other * simd.spread(mass, source + 1)
        other_touched += other * simd.spread(fringe, source + 1)
        source += 2
    if source == last:
        one = simd.load(weights, base + source * lanes)
        arrived += one * simd.spread(mass, source)
        touched += one * simd.spread(fringe, source)
    return arrived + other_arrived, touched + other_touched


@inlined
def plan_moves(moves: Moves, grid: Grid, emission: Emission, cursor: Cursor, sources: Window) -> tuple[Window, bool]:
    """Fill in each source's transition after an observation. Return the targets, and whether any law is skewed.

    With k_1, k_2 and k_3 the cumulants of the score e given the return and h_t, those of h_{t+1} are

        mu + phi (h_t - mu) + sigma rho k_1,    sigma^2 (1 - rho^2) + (sigma rho)^2 k_2,    (sigma rho)^3 k_3
    """
    like, load = moves.centre, grid.score_load
    lowest, highest, is_skewed = simd.zeros(like) + FAR, simd.zeros(like) - FAR, 0
    # Positions count from the first source, where float32 is exact enough.
    drift = (grid.centre - sources.first) * (1 - grid.phi)
    for node in range(block_start(sources.first, like), sources.last + 1, simd.lanes(like)):
        position = simd.ramp(like) + (node - sources.first)
        centre, variance, third = position * grid.phi + drift, simd.zeros(like) + grid.step_sd**2, simd.zeros(like)
        if load != 0:
            centre += read(emission, grid, cursor, SCORE_MEAN, node) * load
            variance += simd.maximum(read(emission, grid, cursor, SCORE_VARIANCE, node), 0.0) * (load * load)
            third = read(emission, grid, cursor, SCORE_THIRD, node) * (load**3 / 6)
        sd = simd.sqrt(variance)
        precision = 1.0 / sd
        skew = simd.minimum(simd.maximum(third * precision * precision * precision, -MAX_SKEW), MAX_SKEW)
        is_skewed |= simd.mask_less(0.0, skew * skew)
        # Skewing widens the law, to second order.
        precision = precision * (1.0 + 5.0 * skew * skew)
        low = centre - sd * (grid.reach - simd.minimum(skew, 0.0) * grid.reach**2)
        high = centre + sd * (grid.reach + simd.maximum(skew, 0.0) * grid.reach**2)
        outside = simd.maximum(0.0 - position, position - (sources.last - sources.first))
        low, high = simd.where_less(outside, 0.5, low, FAR), simd.where_less(outside, 0.5, high, -FAR)
        simd.store(moves.centre, node, centre)
        simd.store(moves.slope, node, precision * HALF_LOG2_ROOT)
        simd.store(moves.skew, node, skew * (1 / HALF_LOG2_ROOT))
        simd.store(moves.height, node, precision * NORMAL_PEAK)
        simd.store(moves.lowest, node, low)
        simd.store(moves.highest, node, high)
        lowest, highest = simd.minimum(low, lowest), simd.maximum(high, highest)
    return _targets(lowest, highest, sources), is_skewed != 0


@inlined
def apply_heights(moves: Moves, sources: Window, mass: Reals, fringe: Reals) -> None:
    """Multiply `mass` and `fringe` by each source's normalising constant, as `moves_step` expects."""
    for node in range(block_start(sources.first, mass), sources.last + 1, simd.lanes(mass)):
        height = simd.load(moves.height, node)
        simd.store(mass, node, simd.load(mass, node) * height)
        simd.store(fringe, node, simd.load(fringe, node) * height)


@inlined
def _targets(lowest: simd.Vector, highest: simd.Vector, sources: Window) -> Window:
    return Window(sources.first + math.ceil(simd.smallest(lowest)), sources.first + math.floor(simd.largest(highest)))


@inlined
def _weights(distance: simd.Vector, skew: simd.Vector, is_skewed: bool) -> simd.Vector:
    """The normal density of x = d - skew (d^2 - 1), which gives d the skewness 6 skew. Lengths are scaled."""
    if not is_skewed:
        return simd.exp2(0.0 - distance * distance)
    x = distance - skew * (distance * distance - HALF_LOG2_ROOT**2)
    return simd.exp2(0.0 - x * x) * simd.maximum(1.0 - (skew + skew) * distance, 0.0)


@inlined
def moves_step(
    moves: Moves, is_skewed: bool, target: int, sources: Window, mass: Reals, fringe: Reals
) -> tuple[simd.Vector, simd.Vector]:
    """As `band_step`, with the day's own weights. `mass` and `fringe` are already multiplied by the heights."""
    lanes, start = simd.lanes(mass), target - sources.first
    first, last = sources.last + 1, -1
    for node in range(block_start(sources.first, mass), sources.last + 1, lanes):
        reaching = simd.mask_less(simd.load(moves.lowest, node), start + lanes - 1)
        reaching &= simd.mask_less(start, simd.load(moves.highest, node))
        if reaching:
            first, last = min(first, node + simd.lowest_bit(reaching)), node + simd.highest_bit(reaching)
    position = simd.ramp(mass) + start
    arrived = touched = simd.zeros(mass)
    for source in range(first, last + 1):
        distance = (position - simd.spread(moves.centre, source)) * simd.spread(moves.slope, source)
        weights = _weights(distance, simd.spread(moves.skew, source), is_skewed)
        arrived += weights * simd.spread(mass, source)
        touched += weights * simd.spread(fringe, source)
    return arrived, touched


@inlined
def moves_expectation(
    moves: Moves, is_skewed: bool, node: int, sources: Window, targets: Window, values: Reals
) -> simd.Vector:
    """The smoother's backward step: E[values at tomorrow's node | today's node], for a block of sources."""
    reached = _targets(simd.load(moves.lowest, node), simd.load(moves.highest, node), sources)
    centre, slope, skew = simd.load(moves.centre, node), simd.load(moves.slope, node), simd.load(moves.skew, node)
    expectation = simd.zeros(values)
    for target in range(max(reached.first, targets.first), min(reached.last, targets.last) + 1):
        expectation += _weights(((target - sources.first) - centre) * slope, skew, is_skewed) * simd.spread(
            values, target
        )
    return simd.where_less(simd.load(moves.lowest, node), FAR / 2, expectation * simd.load(moves.height, node), 0.0)
