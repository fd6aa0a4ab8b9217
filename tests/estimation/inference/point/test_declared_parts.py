"""The papers' methods take the parts that they declare, and refuse the others."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from studies.papers.common import fit
from tests.estimation.regressions import TRUTH, regression, regression_sample
from volserve.estimation.data.columns import Columns
from volserve.estimation.data.reading import from_returns
from volserve.estimation.errors import InputError
from volserve.estimation.forecast.ensemble import Ensemble
from volserve.estimation.forecast.risk import Exposure, risk
from volserve.estimation.forecast.volatility import forecast
from volserve.estimation.inference.methods import combinations
from volserve.estimation.inference.planning import make_plan
from volserve.estimation.model.specification import PARTS, Model

FIELDS = {
    "estimated_mean": {"mean": "estimated"},
    "regressors": {"regressors": ("x",)},
    "arma": {"ar": 1},
    "in_mean": {"in_mean": True},
    "volatility_regressors": {"volatility_regressors": ("w",)},
    "calendar": {"calendar": ("weekend",)},
    "two_factor": {"volatility": "two_factor"},
    "switching": {"volatility": "switching"},
    "volume": {"volume": "normal"},
    "realized_variance": {"realized_variance": True},
    "range": {"range": True},
}
ROUTES = {"log_garch": {"method": "log_garch"}, "single_move": {"sampler": "single_move", "draws": 1000, "chains": 1}}
PROCESS = {name: TRUTH[name] for name in ("phi", "sigma")}


@cache
def full_sample():
    sample = regression_sample(400)
    days = np.busday_offset("2001-01-01", np.arange(400)).astype(np.int64)
    prices, reach = 100 * np.exp(np.cumsum(sample.returns) / 100), np.exp((np.abs(sample.returns) + 0.2) / 100)
    inputs = dict.fromkeys(("volume", "realized_variance"), sample.returns**2)
    inputs |= {"high": prices * reach, "low": prices / reach}
    unpriced = from_returns(sample.returns, columns=Columns(sample.columns.regressors, inputs, days))
    return replace(unpriced, prices=np.append(100, prices))


@pytest.mark.parametrize("part", PARTS)
def test_a_part_that_is_not_declared_is_refused(part):
    model = Model(mean="zero") if part != "estimated_mean" else Model()
    for each in combinations():
        if part not in each.parts:
            richer = replace(model, errors=each.errors, leverage=each.leverage, **FIELDS[part])
            with pytest.raises(InputError, match=f"does not estimate models with {part}"):
                make_plan(full_sample(), richer, method=each.method, sampler=each.sampler)


@pytest.mark.parametrize("route", ROUTES)
def test_forecasts_and_risk_after_every_declared_part_are_near_maximum_likelihoods(route):
    model = replace(regression(), calendar=("weekend",))
    assert {each.parts for each in combinations() if route in (each.method, each.sampler)} == {model.parts}
    future = Columns({"x": np.array([-3.0, 0.0]), "w": np.array([5.0, 3.0])})

    def figures(**options):
        ensemble = Ensemble.of(fit(full_sample(), model, fixed=PROCESS, **options)._state, future)
        rows = risk(ensemble, [0.99], [1, 2], Exposure(), 2**13, 1).rows
        return [*forecast(ensemble, 2).volatility, *(row.var for row in rows)]

    # The first day's regressors are far from their means, so that leaving them out would show.
    assert figures(**ROUTES[route]) == pytest.approx(figures(method="ml"), rel=0.15)
