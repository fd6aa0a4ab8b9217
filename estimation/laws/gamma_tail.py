"""The upper incomplete gamma function's logarithm.

SciPy's underflows far out, and takes several times as long: most of a Skew-GED likelihood's time on a short series.
"""

import math

import numpy as np

from estimation.arrays import Floats
from estimation.compiled import kernel

PRECISION, MAX_TERMS = 1e-13, 200


@kernel
def log_upper_gamma(shapes: Floats, x: Floats, log_x: Floats) -> Floats:
    """log Q(shape, x), with a shape for each row of x. By the power series near 0, else by the continued fraction."""
    results, reciprocals = np.empty(x.shape), np.empty(MAX_TERMS)
    for row, shape in enumerate(shapes):
        log_gamma, known = math.lgamma(shape), 0
        for column, at in enumerate(x[row]):
            log_front = shape * log_x[row, column] - at - log_gamma
            if at < shape + 3:
                term = total = 1 / shape
                for n in range(MAX_TERMS):
                    if n == known:
                        reciprocals[n], known = 1 / (shape + n + 1), n + 1
                    term *= at * reciprocals[n]
                    total += term
                    if term < PRECISION * total:
                        break
                results[row, column] = math.log(1 - math.exp(log_front) * total)
            else:
                # From the bottom up; the farther out, the fewer levels count.
                levels = int(3 + 100 / (at - shape + 1) + 12 / math.sqrt(at) * (1 + shape / 4))
                above, below = at + 2 * levels + 1 - shape, 1.0
                for n in range(levels, 0, -1):
                    above, below = (at + 2 * n - 1 - shape) * above - n * (n - shape) * below, above
                results[row, column] = log_front + math.log(below / above) if at < 1e40 else -at
    return results
