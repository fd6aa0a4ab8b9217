"""Bad input gets a 422 that names the cause, and makes no job."""

import json
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.fits import QUICK, RETURNS, business_days, problem
from volserve.app.fits.schemas import FitRequest

PRICES = [100 + index + value for index, value in enumerate(RETURNS)]
DATES = business_days(len(RETURNS))


def with_returns(**fields):
    return {"returns": RETURNS, **fields}


def with_prior(name, **prior):
    return with_returns(priors={name: prior})


REFUSED = {
    "no data": ({}, "`returns` or `prices`"),
    "two series": (with_returns(prices=PRICES), "both"),
    "empty": ({"returns": [], "dates": []}, "at least 50"),
    "too few": ({"returns": RETURNS[:49]}, "at least 50"),
    "only nulls": ({"prices": [None] * 300, "dates": DATES}, "at least 50"),
    "too many": ({"returns": [0.5, -0.5] * 125_000 + [1]}, "at most 250,000"),
    "far too many": ({"returns": [0] * 2_000_000}, "shorter series"),
    "constant": ({"returns": [0.0] * 300}, "constant"),
    "infinity": ({"returns": [*RETURNS, math.inf]}, "`returns[300]` is Infinity, but should be a finite number"),
    "NaN": ({"prices": [1, math.nan, *PRICES]}, "`prices[1]` is NaN, but should be a finite number"),
    "huge integer": ({"returns": [10**400, *RETURNS]}, "`returns[0]`"),
    "huge return": ({"returns": [1e300, *RETURNS]}, "not plausible"),
    "string for a number": ({"returns": ["0.5"] * 100_000}, "`returns[0]`"),
    "boolean for a number": ({"returns": [*RETURNS, True]}, "`returns[300]` is true"),
    "table for a series": ({"returns": [RETURNS]}, "`returns[0]` is an array"),
    "prices as returns": ({"returns": PRICES}, "look like prices"),
    "negative price": ({"prices": [*PRICES, -37.63]}, "positive"),
    "return type of prices": ({"prices": PRICES, "return_type": "simple"}, "`return_type`"),
    "dates out of step": (with_returns(dates=DATES[1:]), "`dates` has 299 entries and `returns` has 300"),
    "duplicate dates": (with_returns(dates=[*DATES[:-1], DATES[7]]), "`dates[7]` and `dates[299]`"),
    "date in another form": (with_returns(dates=["01/02/2020", *DATES[1:]]), "`dates[0]`"),
    "surrogate in a date": (with_returns(dates=["\ud800", *DATES[1:]]), "`dates[0]`"),
    "misspelt field": (with_returns(modle={}), "Unknown field `modle`. Did you mean `model`?"),
    "unknown inner field": (with_returns(model={"jumps": True}), "In `model`: Unknown field `jumps`"),
    "name for a model": (with_returns(model="t"), "`model`"),
    "unknown law": (with_returns(model={"errors": "cauchy"}), "skew_ged"),
    "number for a flag": (with_returns(model={"leverage": 1}), "`model.leverage`"),
    "unknown method": (with_returns(method="magic"), "mcmc"),
    "huge method": (with_returns(method="x" * 2**20), "`method`"),
    "NUL in a sampler": (with_returns(sampler="\0"), "marginal"),
    "unknown unit": (with_returns(unit="bp"), "'decimal' or 'absolute'"),
    "option without effect": (with_returns(method="ml", draws=1000), "`draws`"),
    "too many draws": (with_returns(draws=10**10), "`draws` may be at most 1,000,000"),
    "too many draws once rounded": (with_returns(draws=10**6, chains=3), "rounded up"),
    "fraction of a draw": (with_returns(draws=1000.5), "`draws`"),
    "boolean seed": (with_returns(seed=True), "`seed`"),
    "huge seed": (with_returns(seed=10**25), "`seed`"),
    "no chains": (with_returns(chains=0), "`chains`"),
    "negative tick": (with_returns(tick=-1), "`tick`"),
    "no periods": (with_returns(periods_per_year=0), "`periods_per_year`"),
    "explosive phi": (with_returns(fixed={"phi": 1.2}), "`fixed.phi`"),
    "parameter of another model": (with_returns(fixed={"df": 5}), "'df'"),
    "negative prior sd": (with_prior("mu", family="normal", mean=0, sd=-1), "`priors.mu`"),
    "incomplete prior": (with_prior("mu", family="normal", mean=0), "Add `priors.mu.sd`"),
    "prior without family": (with_prior("mu", mean=0, sd=1), "'family' to `priors.mu`"),
    "unknown family": (with_prior("mu", family="cauchy"), "'inverse_gamma'"),
    "prior off the range": (with_prior("phi", family="uniform", lower=0, upper=2), "`priors.phi`"),
}


def post(client, body):
    return client.post("/v1/fits", content=json.dumps(body), headers={"Content-Type": "application/json"})


def newest_job(client):
    return [job["id"] for job in client.get("/v1/jobs?limit=1").json()["items"]]


@pytest.mark.long("composed")
@pytest.mark.parametrize("case", REFUSED)
def test_bad_input_is_refused_and_makes_no_job(client, case):
    body, words = REFUSED[case]
    before = newest_job(client)
    assert words in problem(post(client, body), 422)
    assert newest_job(client) == before


@pytest.mark.parametrize("number", ["1e999", "9" * 10_000], ids=["exponent", "digits"])
def test_a_number_that_overflows_is_not_finite(client, number):
    answer = client.post(
        "/v1/fits", content=f'{{"returns": [0, {number}]}}', headers={"Content-Type": "application/json"}
    )
    assert "`returns[1]` is Infinity, but should be a finite number" in problem(answer, 422)


WORDS = st.sampled_from(["family", "normal", "beta", "mean", "sd", "a", "b", "mu", "phi", "errors", "t", "ml"])
TEXTS = WORDS | st.text(st.characters(), max_size=5)
SCALARS = st.none() | st.booleans() | st.integers() | st.floats() | TEXTS
VALUES = st.recursive(SCALARS, lambda inner: st.lists(inner) | st.dictionaries(TEXTS, inner), max_leaves=6)


@settings(max_examples=200)
@given(st.dictionaries(st.sampled_from(list(FitRequest.model_fields)), VALUES, min_size=1, max_size=2))
def test_any_value_in_any_field_is_accepted_or_explained(service, fields):
    answer = post(service.client, QUICK | fields)
    if answer.status_code == 202:
        assert service.client.delete(answer.headers["location"]).status_code == 204
    else:
        assert problem(answer, 400 if answer.json()["code"] == "malformed_json" else 422)
