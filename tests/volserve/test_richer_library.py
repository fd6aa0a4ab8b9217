"""The library's keywords for the richer models."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

import volserve
from tests.support.columns import FIXED, VARIANCE, VOLUME, W, X
from tests.support.deployments import Embedded
from tests.support.fits import TRUTH, run
from tests.support.series import DATES, PRICES, get, rows

TABLE = pd.DataFrame({"close": PRICES, "x": X, "w": W, "volume": VOLUME, "variance": VARIANCE}, pd.to_datetime(DATES))
CALENDAR = {"b_weekend": 0.1, "c_weekend": 0.4}
REGIMES = {"shift": 1, "stay_low": 0.98, "stay_high": 0.95}


@pytest.fixture
def service(started):
    return started(Embedded)


@pytest.mark.parametrize(
    ("model", "fixed"),
    [
        ({"ar": 1, "ma": 1, "volatility": "switching"}, REGIMES | {"ar1": 0.3, "ma1": -0.1, "volume_base": 0.4}),
        ({"in_mean": True, "volume_trend": "none"}, {"in_mean": 0.1, "volume_mean": 1e6, "volume_sd": 5e5}),
    ],
    ids=["switching", "in mean"],
)
def test_every_keyword_gives_the_services_fit(client, model, fixed):
    law, model = "poisson" if "volume_base" in fixed else "normal", model | {"calendar": ["weekend"]}
    fixed = FIXED | CALENDAR | fixed
    posted = {
        "regressors": {"x": X},
        "volatility_regressors": {"w": W},
        "volume": VOLUME,
        "realized_variance": VARIANCE,
    }
    job = run(client, rows() | posted | {"model": model | {"volume": law}, "fixed": fixed})
    path, backwards = get(client, f"/v1/fits/{job['id']}/volatility"), TABLE[::-1]
    by_index = {
        "prices": TABLE["close"],
        "regressors": backwards["x"],
        "volatility_regressors": backwards[["w"]],
        "volume": backwards["volume"],
        "realized_variance": backwards["variance"],
    }
    for form in (rows() | posted, by_index):
        found = volserve.fit(**form, **model, volume_law=law, fixed=fixed)
        assert found.log_likelihood == pytest.approx(job["result"]["log_likelihood"], abs=1e-9)
        assert {name: column.tolist() for name, column in vars(found.smoothed).items()}.items() <= path.items()


def test_a_fit_recovers_the_parts_that_were_simulated():
    parts = {
        "ar": 1,
        "calendar": ["weekend"],
        "dates": DATES,
        "regressors": {"x": X},
        "volatility_regressors": {"w": W},
    }
    truth = FIXED | CALENDAR | {"ar1": 0.3, "volume_sd": 0.1, "rv_bias": -0.4, "rv_sd": 0.4}
    made = volserve.simulate(len(DATES), truth, seed=2, volume="normal", realized_variance=True, **parts)
    measured = {"volume": made.volume, "volume_trend": "none", "realized_variance": made.realized_variance}
    found = volserve.fit(made.returns, method="ml", fixed=TRUTH, **measured, **parts)
    assert found.converged
    for name in truth.keys() - TRUTH.keys():
        assert found.parameters[name].estimate == pytest.approx(truth[name], abs=3.5 * found.parameters[name].sd), name


def test_the_high_regimes_share_has_an_interval_within_0_and_1():
    values = {"mu": 0, "phi": 0.5, "sigma": 0.1, "shift": 3}
    made = volserve.simulate(300, values | {"stay_low": 0.98, "stay_high": 0.99}, volatility="switching", seed=1)
    found = volserve.fit(made.returns, volatility="switching", method="ml", fixed=values)
    share = found.derived["high_share"]
    assert 0 < share.lower < share.estimate < share.upper < 1
    assert special.logit([share.lower, share.upper]).mean() == pytest.approx(special.logit(share.estimate))


def test_the_simulated_regime_shifts_the_log_variance():
    values = {"mu": 0, "phi": 0, "sigma": 0.01} | REGIMES
    made = volserve.simulate(500, values, volatility="switching", mean="zero", seed=1)
    assert set(made.high_regime) == {0, 1}
    np.testing.assert_allclose(made.log_variance, made.high_regime, atol=0.05)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"regressors": ["x"]}, "`regressors` must hold columns by name"),
        ({"regressors": np.ones((401, 2))}, "Each regressor needs a name"),
        ({"regressors": {"x": X[1:]}}, "the regressor `x` has 400 values"),
        ({"regressors": {"x": ["high"] * 401}}, "the regressor `x` must be numbers"),
        ({"regressors": {"x": X}, "volatility_regressors": {"x": W}}, "`x` has different values"),
        ({"prices": TABLE["close"], "regressors": TABLE["x"][:-1]}, "`x` is missing for 1 of the returns"),
        ({"prices": TABLE["close"], "volume": pd.Series(VOLUME)}, "index of `volume` has no label in common"),
        ({"volume": True}, "`volume` must hold a value for each"),
        ({"volume": np.negative(VOLUME)}, "`volume` cannot be negative"),
        ({"volume_law": "poisson"}, "`volume_law` has no meaning"),
        ({"volume_trend": "none"}, "`volume_trend` has no meaning"),
        ({"calendar": "weekend"}, "Send `dates`"),
        ({"calendar": "weekend", "dates": range(401)}, "only dates"),
        ({"calendar": "weekend", "dates": [*TABLE.index[:-1], pd.NaT]}, "only dates"),
    ],
)
def test_a_column_that_cannot_serve_is_named(options, words):
    with pytest.raises(volserve.InputError, match=words):
        volserve.fit(**{"prices": PRICES} | options)
