"""The Skew-GED's density, for kernels. It holds the normal, the GED and the skew-normal."""

import math
from typing import NamedTuple

import numpy as np

from volserve.estimation.inference.gibbs.kernels.state import LANES, LOG2_E
from volserve.estimation.numerics import simd
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.compiled import inlined, subroutine
from volserve.estimation.numerics.gamma_tail import (
    MAX_TERMS,
    SERIES_REACH,
    fraction_sum,
    series_reciprocals,
    series_sum,
)

LOG_TWO = math.log(2)


class SkewGedShape(NamedTuple):
    """The shape parameters, and the constants of the density that depend on them alone."""

    nu: float
    skew: float
    # Of x, which z standardises.
    mean: float
    sd: float
    log_height: float
    # |skew|^nu, its logarithm, and what the incomplete gamma function of 1 / nu needs.
    odds: float
    log_odds: float
    log_gamma: float
    reciprocals: Floats


@subroutine
def shape_at(nu: float, skew: float) -> SkewGedShape:
    """The constants of the density for these shape parameters, among them the mean and the deviation of x."""
    a, odds = 1 / nu, abs(skew) ** nu
    log_gamma = math.lgamma(a)
    mean = math.exp(a * LOG_TWO + math.lgamma(2 * a) - log_gamma) * _incomplete_beta(a, 2 * a, odds)
    sd = math.sqrt(math.exp(2 * a * LOG_TWO + math.lgamma(3 * a) - log_gamma) - mean * mean)
    log_height = math.log(nu * sd) - (1 + a) * LOG_TWO - log_gamma
    log_odds = math.log(max(odds, 1e-300))
    return SkewGedShape(
        nu, skew, math.copysign(mean, skew), sd, log_height, odds, log_odds, log_gamma, series_reciprocals(a)
    )


@subroutine
def _incomplete_beta(a: float, b: float, odds: float) -> float:
    """I_x(a, b) at x = odds / (1 + odds), by the hypergeometric series from the nearer end."""
    if odds == 0:
        return 0.0
    x, mirrored = min(odds, 1.0) / (1 + odds), odds > 1
    if mirrored:
        a, b = b, a
    term, total, n = 1.0, 1.0, 0
    while term > 1e-15 * total:
        term *= (a + b + n) / (a + 1 + n) * x
        total, n = total + term, n + 1
    log_front = a * math.log(x) + b * math.log1p(-x) + math.lgamma(a + b) - math.lgamma(a + 1) - math.lgamma(b)
    return 1 - math.exp(log_front) * total if mirrored else math.exp(log_front) * total


@inlined
def log_density(shape: SkewGedShape, z: float) -> float:
    """The log density of the standardised Skew-GED (Azzalini, 1986; Cappuccio, Lubian and Raggi, section 2).

        f(z) = 2 sd g(x) G(skew x),    x = mean + sd z

    Here g is the GED's density, proportional to exp(-|x|^nu / 2), and G its distribution function.
    """
    if shape.nu == 2 and shape.skew == 0:
        return shape.log_height - 0.5 * z * z
    x = shape.mean + shape.sd * z
    log_exponent = shape.nu * math.log(abs(x) + 1e-300) - LOG_TWO
    exponent = math.exp(min(log_exponent, 200.0))
    if shape.skew == 0:
        return shape.log_height - exponent
    # 2 G(skew x) is 1 plus or minus the incomplete gamma function at |skew x|^nu / 2.
    a, at, is_long_side = 1 / shape.nu, shape.odds * exponent, shape.skew * x > 0
    log_front = a * (shape.log_odds + log_exponent) - at - shape.log_gamma
    if at < a + SERIES_REACH:
        within = math.exp(log_front) * series_sum(a, at, shape.reciprocals)
        return shape.log_height - exponent + math.log(1 + within if is_long_side else 1 - within)
    log_beyond = log_front + math.log(fraction_sum(a, at)) if at < 1e40 else -at
    return shape.log_height - exponent + (math.log(2 - math.exp(log_beyond)) if is_long_side else log_beyond)


@subroutine
def sum_log_densities(shape: SkewGedShape, z: Floats) -> float:
    """The sum of `log_density` over z, a vector at a time. The few shocks beyond the series' reach are taken singly."""
    whole, total = z.size // LANES * LANES if shape.nu != 2 or shape.skew != 0 else 0, 0.0
    a, sizes, tilts, far = 1 / shape.nu, np.empty(LANES), np.empty(LANES), np.empty(LANES)
    for first in range(0, whole, LANES):
        for lane in range(LANES):
            sizes[lane] = math.log(abs(shape.mean + shape.sd * z[first + lane]) + 1e-300)
        log_exponent = simd.minimum(simd.load(sizes, 0) * shape.nu - LOG_TWO, 200.0)
        exponent = simd.exp2(log_exponent * LOG2_E)
        if shape.skew == 0:
            total += LANES * shape.log_height - simd.total(exponent)
            continue
        at, series = simd.minimum(exponent * shape.odds, a + SERIES_REACH), simd.zeros(sizes) + 1.0
        for n in range(min(int(13 + 5 * simd.largest(at)), MAX_TERMS) - 1, -1, -1):
            series = series * (at * shape.reciprocals[n]) + 1.0
        log_front = simd.minimum((log_exponent + shape.log_odds) * a - at - shape.log_gamma, 200.0)
        simd.store(tilts, 0, simd.exp2(log_front * LOG2_E) * series * shape.nu)
        simd.store(far, 0, at)
        simd.store(sizes, 0, exponent)
        product = 1.0
        for lane in range(LANES):
            if far[lane] < a + SERIES_REACH:
                total += shape.log_height - sizes[lane]
                product *= 1 + math.copysign(tilts[lane], shape.skew * (shape.mean + shape.sd * z[first + lane]))
            else:
                total += log_density(shape, z[first + lane])
        total += math.log(product)
    for t in range(whole, z.size):
        total += log_density(shape, z[t])
    return total
