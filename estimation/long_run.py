"""The covariance of sums of dependent terms."""

from estimation.arrays import Floats


def long_run_covariance(terms: Floats, lags: int | None = None) -> Floats:
    """Of the rows' sums, by Newey and West. Each row has the mean 0."""
    lags = int(4 * (terms.shape[1] / 100) ** (2 / 9)) if lags is None else lags
    covariance = terms @ terms.T
    for lag in range(1, lags + 1):
        cross = terms[:, lag:] @ terms[:, :-lag].T
        covariance += (1 - lag / (lags + 1)) * (cross + cross.T)
    return covariance
