"""A draw as the members of a mixture, each with a nearly normal law of the log-variance: one for each regime."""

from collections.abc import Sequence

import numpy as np

from volserve.estimation.filters.grid.prediction import Predicted, StateLaws
from volserve.estimation.numerics.arrays import Floats


def by_regime(predicted: Predicted, shifts: Floats) -> tuple[StateLaws, Floats]:
    """Each draw's laws of the log-variance in the low and then the high regime, and the regimes' probabilities.

    Those have the axes (member, day).
    """
    laws, high = predicted.laws, np.clip(predicted.hidden[:, :, 0], 0, 1)
    # A regime without any mass still needs a law.
    joint = _interleaved([laws.probabilities * (share + 1e-30) for share in (1 - high, high)])
    shares, lowest = joint.sum(axis=2), _interleaved([laws.lowest, laws.lowest + shifts[:, None]])
    spacing, counts = laws.spacing.repeat(2, axis=0), laws.counts.repeat(2, axis=0)
    return StateLaws(lowest, spacing, counts, joint / np.maximum(shares, 1e-300)[..., None]), shares


def _interleaved(both: Sequence[Floats]) -> Floats:
    return np.stack(both, axis=1).reshape(-1, *both[0].shape[1:])
