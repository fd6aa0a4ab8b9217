"""Columns beside the shared series, and richer fits on the in-process service."""

import numpy as np

from tests.support.fits import TRUTH
from tests.support.series import DATES, PRICES, get

_rng = np.random.default_rng(7)
_sizes = np.abs(np.diff(np.log(PRICES), prepend=np.log(PRICES[0]))) * 100 + 0.5
X, W = (_rng.normal(size=len(DATES)).round(4).tolist() for _ in range(2))
VOLUME = (1e6 * _sizes * _rng.lognormal(0, 0.2, len(DATES))).round().tolist()
VARIANCE = (_sizes * _rng.lognormal(-0.5, 0.3, len(DATES))).round(4).tolist()
# A model that reads every column, and values for all its parameters.
MODEL = {"regressors": ["x"], "volatility_regressors": ["w"], "volume": True, "realized_variance": True}
FIXED = TRUTH | {
    "intercept": 0.05,
    "b_x": 0.2,
    "c_w": 0.3,
    "volume_mean": 1,
    "volume_sd": 0.5,
    "rv_bias": 0,
    "rv_sd": 1,
}


def full_rows(first=0, stop=None):
    """As a series takes them."""
    part = slice(first, stop)
    measured = {"volume": VOLUME[part], "realized_variance": VARIANCE[part]}
    return {"dates": DATES[part], "prices": PRICES[part], "regressors": {"x": X[part], "w": W[part]}, **measured}


def posted_rows(first=0, stop=None):
    """As a job takes them, for `MODEL`."""
    part = slice(first, stop)
    return full_rows(first, stop) | {"regressors": {"x": X[part]}, "volatility_regressors": {"w": W[part]}}


def finished(service, route, body):
    """Its URL, and the job."""
    client = service.client()
    answer = client.post(route, json=body)
    assert answer.status_code == 202, answer.text
    url = answer.headers["Location"]
    service.work()
    job = get(client, url)
    assert job["status"] == "succeeded", job["error"]
    return url, job
