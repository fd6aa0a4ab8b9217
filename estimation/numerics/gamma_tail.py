"""The upper incomplete gamma function's logarithm.

SciPy's underflows far out, and takes several times as long: most of a Skew-GED likelihood's time on a short series.
"""

import math

import numpy as np

from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.compiled import inlined, kernel, subroutine

# The power series serves up to so far past the shape, which is at most 10; the continued fraction serves beyond.
SERIES_REACH = 3
PRECISION, MAX_TERMS = 1e-13, 56


@kernel
def log_upper_gamma(shapes: Floats, x: Floats, log_x: Floats) -> Floats:
    """log Q(a, x), where Q is the regularised upper incomplete gamma function. Each row of x has its own shape a."""
    results = np.empty(x.shape)
    for row, shape in enumerate(shapes):
        log_gamma, reciprocals = math.lgamma(shape), series_reciprocals(shape)
        for column, at in enumerate(x[row]):
            log_front = shape * log_x[row, column] - at - log_gamma
            if at < shape + SERIES_REACH:
                results[row, column] = math.log(1 - math.exp(log_front) * series_sum(shape, at, reciprocals))
            else:
                results[row, column] = log_front + math.log(fraction_sum(shape, at)) if at < 1e40 else -at
    return results


@subroutine
def series_reciprocals(shape: float) -> Floats:
    """The factors 1 / (shape + n + 1) of `series_sum`, which are the same for every argument."""
    reciprocals = np.empty(MAX_TERMS)
    for n in range(MAX_TERMS):
        reciprocals[n] = 1 / (shape + n + 1)
    return reciprocals


@inlined
def series_sum(shape: float, at: float, reciprocals: Floats) -> float:
    """The power series S in 1 - Q(a, x) = S x^a exp(-x) / Gamma(a), for a = `shape` and x = `at`.

    S = sum over n >= 0 of x^n / (a (a + 1) ... (a + n))
    """
    term = total = 1 / shape
    for n in range(MAX_TERMS):
        term *= at * reciprocals[n]
        total += term
        if term < PRECISION * total:
            break
    return total


@inlined
def fraction_sum(shape: float, at: float) -> float:
    """Legendre's continued fraction C in Q(a, x) = C x^a exp(-x) / Gamma(a), for a = `shape` and x = `at`.

        C = 1 / (x + 1 - a - 1 (1 - a) / (x + 3 - a - 2 (2 - a) / (x + 5 - a - ...)))

    It is evaluated from the bottom up, with fewer levels as x grows.
    """
    levels = int(3 + 100 / (at - shape + 1) + 12 / math.sqrt(at) * (1 + shape / 4))
    above, below = at + 2 * levels + 1 - shape, 1.0
    for n in range(levels, 0, -1):
        above, below = (at + 2 * n - 1 - shape) * above - n * (n - shape) * below, above
    return below / above
