"""No figure extrapolates an estimated long-run mean unless it is asked to."""

import numpy as np
import pytest

from tests.support.fits import RETURNS, TRUTH, problem, run_job
from tests.support.series import get

RISING = (np.array(RETURNS) + 0.3).tolist()


def fitted(client, model, fixed, **data):
    return run_job(client, "/v1/fits", {"returns": RISING, "model": model, "fixed": TRUTH | fixed, "seed": 1} | data)[0]


def risk(client, url, future=None, **params):
    answer = get(client, f"{url}/risk", "POST", json={"future": future}, params=params)
    return answer["drift"], answer["rows"][0]["var"]


def test_the_drift_is_zero_or_as_asked_or_the_model_s_own(client):
    url = fitted(client, {"mean": "estimated"}, {"intercept": 0.3})
    _, plain = risk(client, fitted(client, {"mean": "zero"}, {}, returns=RETURNS), horizon=20)
    for asked, used in ((0, 0), (0.1, 0.1), ("fitted", 0.3)):
        assert risk(client, url, horizon=20, drift=asked) == pytest.approx((used, plain - 20 * used), rel=1e-3)
    assert "`fitted`" in problem(client.get(f"{url}/risk?drift=mine"), 422)


def test_the_fitted_drift_of_a_demeaned_model_is_the_sample_s_mean(client):
    url, mean = fitted(client, {}, {}), np.mean(RISING)
    assert risk(client, url, drift="fitted") == pytest.approx((mean, risk(client, url)[1] - mean))


def test_what_conditioning_adds_stays(client):
    url = fitted(client, {"ar": 1}, {"intercept": 0.3, "ar1": 0.4})
    losses = [risk(client, url, side=side)[1] for side in ("short", "long")]
    assert (losses[0] - losses[1]) / 2 == pytest.approx(0.4 * RETURNS[-1], abs=1e-3)

    x = np.random.default_rng(1).normal(5, 1, len(RISING))
    url = fitted(client, {}, {"intercept": -0.2, "b_x": 0.1}, regressors={"x": x.tolist()})
    losses = [risk(client, url, {"regressors": {"x": [8]}}, side=side)[1] for side in ("short", "long")]
    assert (losses[0] - losses[1]) / 2 == pytest.approx(0.1 * (8 - x.mean()), abs=1e-3)
