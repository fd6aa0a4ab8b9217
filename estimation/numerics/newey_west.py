"""The covariance of sums of dependent terms."""

import numpy as np

from volserve.estimation.numerics.arrays import Floats


def long_run_covariance(terms: Floats, lags: int | None = None) -> Floats:
    """The covariance matrix of the rows' sums, by Newey and West (1987). Each row must have the mean 0.

    S = G_0 + sum over l = 1..lags of (1 - l / (lags + 1)) (G_l + G_l'),    G_l = sum_t x_t x_{t-l}'
    """
    lags = usual_lags(terms.shape[1]) if lags is None else lags
    covariance = terms @ terms.T
    for lag in range(1, lags + 1):
        cross = terms[:, lag:] @ terms[:, :-lag].T
        covariance += (1 - lag / (lags + 1)) * (cross + cross.T)
    return covariance


def automatic_lags(terms: Floats) -> int:
    """Newey and West's (1994) number of lags for Bartlett's weights, from the sum of the standardised rows.

    lags = 1.1447 (n (s_1 / s_0)^2)^(1/3),    s_k = sum over l of |l|^k times the autocovariance at lag l
    """
    total, lags = (
        (terms / (terms.std(axis=1, keepdims=True) + 1e-300)).sum(axis=0),
        np.arange(1, usual_lags(terms.shape[1]) + 1),
    )
    covariances = np.array([total[lag:] @ total[:-lag] for lag in lags])
    ratio = 2 * lags @ covariances / (total @ total + 2 * covariances.sum() + 1e-300)
    return int(1.1447 * (ratio**2 * total.size) ** (1 / 3))


def usual_lags(size: int) -> int:
    """Newey and West's (1994) rule of thumb, 4 (n / 100)^(2/9), rounded down."""
    return int(4 * (size / 100) ** (2 / 9))
