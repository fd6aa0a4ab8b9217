"""The covariance of sums of dependent terms."""

import numpy as np

from volserve.estimation.numerics.arrays import Floats


def long_run_covariance(terms: Floats, lags: int | None = None) -> Floats:
    """Of the rows' sums, by Newey and West. Each row has the mean 0."""
    lags = usual_lags(terms.shape[1]) if lags is None else lags
    covariance = terms @ terms.T
    for lag in range(1, lags + 1):
        cross = terms[:, lag:] @ terms[:, :-lag].T
        covariance += (1 - lag / (lags + 1)) * (cross + cross.T)
    return covariance


def automatic_lags(terms: Floats) -> int:
    """Newey and West's (1994) choice for those weights, from the sum of the standardised rows."""
    total, lags = (
        (terms / (terms.std(axis=1, keepdims=True) + 1e-300)).sum(axis=0),
        np.arange(1, usual_lags(terms.shape[1]) + 1),
    )
    covariances = np.array([total[lag:] @ total[:-lag] for lag in lags])
    ratio = 2 * lags @ covariances / (total @ total + 2 * covariances.sum() + 1e-300)
    return int(1.1447 * (ratio**2 * total.size) ** (1 / 3))


def usual_lags(size: int) -> int:
    return int(4 * (size / 100) ** (2 / 9))
