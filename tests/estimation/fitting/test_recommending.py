import numpy as np
import pytest

from tests.support.bars import daily_bars, hourly_prices
from volserve.estimation.data.columns import Columns
from volserve.estimation.data.reading import from_prices
from volserve.estimation.data.time_of_day import times_of
from volserve.estimation.fitting.recommending import recommend
from volserve.estimation.inference.planning import make_plan

BARS = daily_bars(900)
DAYS = np.array(BARS.index, "datetime64[D]").astype(np.int64)
OHL = {name: BARS[name].to_numpy() for name in ("open", "high", "low")}
TWO = {"volatility": "two_factor"}
CASES = {
    "closes": ({}, DAYS, TWO | {"calendar": ["after_closure"]}),
    "undated": ({}, None, TWO),
    "every day": ({}, np.arange(900), TWO | {"calendar": ["weekend_trading"]}),
    "weekly": ({}, 7 * np.arange(900), {}),
    "bars": (OHL, DAYS, {"range": True, "range_estimator": "garman_klass"}),
    "no opens": (OHL | {"open": np.zeros(900)}, DAYS, {"range": True}),
    "bars that have stopped": (OHL | {"low": np.where(DAYS[700] < DAYS, np.nan, OHL["low"])}, None, TWO),
    "volume": ({"volume": OHL["high"]}, None, TWO),
    "realized": (
        OHL | {"realized_variance": np.log(OHL["high"] / OHL["low"]) ** 2},
        DAYS,
        {"realized_variance": True, "realized_variance_error": "dependent"},
    ),
}


def further_parts(found):
    fields = found.model.as_dict()
    assert [fields.pop(name) for name in ("errors", "leverage", "mean")] == ["skew_t", True, "zero"]
    return fields


@pytest.mark.parametrize("case", CASES)
def test_it_goes_by_the_frequency_and_the_columns_and_can_be_fitted(case):
    inputs, days, expected = CASES[case]
    sample = from_prices(BARS.close.to_numpy(), columns=Columns(inputs=inputs, days=days))
    found = recommend(sample)
    assert further_parts(found) == expected
    assert found.reason.count(". ") == 0
    assert ("`volume`" in found.reason) == (case == "volume")
    assert (
        make_plan(sample, found.model, priors=found.priors_with({}, {}, is_bayesian=True)).priors["df"].family
        == "gamma"
    )


def test_a_short_or_a_slow_series_gets_one_factor():
    assert further_parts(recommend(from_prices(BARS.close.to_numpy()[:200], columns=Columns(days=DAYS[:200])))) == {}
    assert further_parts(recommend(from_prices(BARS.close.to_numpy()), periods_per_year=52)) == {}


def test_bars_within_the_day_get_their_pattern():
    prices = hourly_prices(60)
    times = times_of(np.array(prices.index, str))
    found = recommend(from_prices(prices.to_numpy(), columns=Columns(days=times // 86_400, times=times)))
    assert further_parts(found) == {"calendar": ["time_of_day"]}


def test_its_priors_give_way_to_those_that_are_given_or_fixed():
    found, own = recommend(from_prices(BARS.close.to_numpy())), {"family": "exponential", "rate": 1}
    priors = found.priors_with({"df": own}, {"phi": 0.99}, is_bayesian=True)
    assert (priors["df"], "phi" in priors, "phi_fast" in priors) == (own, False, True)
    assert found.priors_with({}, {}, is_bayesian=False) == {}
