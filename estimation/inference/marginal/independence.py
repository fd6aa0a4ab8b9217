"""The accept-reject steps of independence chains whose proposals are all known."""

import numpy as np

from volserve.estimation.numerics.arrays import Floats, Integers
from volserve.estimation.numerics.compiled import kernel


@kernel
def metropolis(log_weights: Floats, thresholds: Floats) -> Integers:
    """The index of each chain's state after each step of the independence sampler (Tierney, 1994).

        P(accept) = min(1, w(proposed) / w(current)),    w = posterior density / proposal density

    `log_weights` holds the starts, and then the proposals of one chain after another. `thresholds` are standard
    exponential draws, shaped (chains, steps).
    """
    chains, steps = thresholds.shape
    visited = np.empty((chains, steps), np.int64)
    for chain in range(chains):
        current = chain
        for step in range(steps):
            proposed = chains + chain * steps + step
            if log_weights[current] - log_weights[proposed] < thresholds[chain, step]:
                current = proposed
            visited[chain, step] = current
    return visited
