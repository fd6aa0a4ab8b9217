"""What a fit answers, in both deployments."""

import csv
from dataclasses import asdict
from itertools import product

import numpy as np
import pytest

from tests.support.fits import QUICK, RETURNS, TRUTH, business_days, problem, run, submit
from volserve.estimation.data.reading import from_returns
from volserve.estimation.fitting.running import run_fit
from volserve.estimation.inference.planning import make_plan
from volserve.estimation.model.specification import Model
from volserve.estimation.warming import warm_up

DATES = business_days(len(RETURNS))
PRIORS = {"mu": {"family": "normal", "mean": 0, "sd": 3}}
OPTIONS = {"draws": 1000, "chains": 2, "seed": 3, "priors": PRIORS, "fixed": {"sigma": 0.25}}


@pytest.fixture(scope="module")
def job(service):
    return run(service.client, {"returns": RETURNS, "dates": DATES, "model": {"errors": "t"}, **OPTIONS})


@pytest.fixture(scope="module")
def engine_fit(kernel_cache):
    warm_up(kernel_cache)
    sample = from_returns(np.array(RETURNS))
    return run_fit(sample, make_plan(sample, Model("t"), **OPTIONS))


def get(client, job, table, **params):
    return client.get(f"/v1/fits/{job['id']}/{table}", params=params)


def csv_columns(answer):
    assert answer.headers["content-type"] == "text/csv; charset=utf-8"
    return {heading: cells for heading, *cells in zip(*csv.reader(answer.text.splitlines()), strict=True)}


def test_the_summary_is_the_engines_to_the_last_digit(job, engine_fit):
    expected = asdict(engine_fit)
    for field in ("parameters", "derived", "log_likelihood", "log_marginal_likelihood", "converged", "mean", "seed"):
        assert job["result"][field] == expected[field]
    assert (job["progress"], job["attempts"], job["error"]) == (1, 1, None)
    assert job["result"]["cpu_seconds"] > 0


def test_the_summary_describes_the_data(job):
    expected = {"observations": 300, "first_date": DATES[0], "last_date": DATES[-1], "periods_per_year": 252}
    assert (expected | {"unit": "percent", "unit_assumed": True}).items() <= job["result"].items()


@pytest.mark.parametrize("kind", ["smoothed", "filtered"])
def test_the_volatility_path_is_the_engines(client, job, engine_fit, kind):
    columns = {name: column.tolist() for name, column in asdict(getattr(engine_fit, kind)).items()}
    heading = {"kind": kind, "unit": "percent", "dates": DATES, "high_regime": None}
    assert get(client, job, "volatility", kind=kind).json() == heading | columns
    table = csv_columns(get(client, job, "volatility", kind=kind, format="csv"))
    assert table.pop("dates") == DATES
    assert {name: list(map(float, cells)) for name, cells in table.items()} == columns


def test_the_draws_are_the_engines(client, job, engine_fit):
    chains = {name: draws.tolist() for name, draws in engine_fit.draws.items()}
    assert get(client, job, "draws").json() == {"parameters": chains}
    table = csv_columns(get(client, job, "draws", format="csv"))
    assert list(table) == ["chain", "draw", "mu", "phi", "df"]
    assert [table[name][502] for name in ("chain", "draw", "phi")] == ["2", "3", repr(chains["phi"][1][2])]


def test_the_resolved_request_has_no_data_and_repeats_the_fit(client):
    first = run(client, {"returns": RETURNS})
    request = first["request"]
    assert not {"returns", "prices", "dates"} & request.keys()
    assert (request["sampler"], request["draws"], request["seed"]) == ("marginal", 4000, first["result"]["seed"])
    assert list(request["priors"]) == ["mu", "phi", "sigma"]
    again = run(client, request | {"returns": RETURNS})
    assert (again["request"], again["result"]["parameters"]) == (request, first["result"]["parameters"])


def test_prices_newest_first_with_a_gap_give_the_same_fit_as_their_returns(client):
    prices = (100 * np.exp(np.cumsum([0, *RETURNS]) / 100)).tolist()
    dates = business_days(302)
    job = run(client, {"prices": [None, *prices[::-1]], "dates": dates[::-1], "fixed": TRUTH})
    assert job["result"]["log_likelihood"] == pytest.approx(run(client, QUICK)["result"]["log_likelihood"])
    codes = [warning["code"] for warning in job["result"]["warnings"]]
    assert (codes.count("dates_reordered"), codes.count("missing_dropped")) == (1, 1)
    assert get(client, job, "volatility").json()["dates"] == dates[1:-1]


def test_the_options_of_the_data_reach_the_engine(client):
    returns = [0, *(value / 100 for value in RETURNS)]
    options = {"unit": "decimal", "return_type": "simple", "tick": 1e-7, "periods_per_year": 52}
    job = run(client, {"returns": returns, "fixed": TRUTH | {"mu": -9.5}, **options})
    assert options.items() <= job["request"].items()
    assert job["result"]["mean"] == pytest.approx(np.log1p(returns).mean())
    expected = {"tick": 1e-7, "zero_returns": 1, "unit_assumed": False, "periods_per_year": 52}
    assert expected.items() <= job["result"].items()


@pytest.mark.parametrize("options", [{"method": "ml"}, {"method": "qml"}, {"fixed": TRUTH}], ids=str)
def test_a_fit_without_sampling_has_a_path_and_no_draws(client, options):
    job = run(client, {"returns": RETURNS, **options})
    path = get(client, job, "volatility").json()
    assert (len(path["mean"]), path["dates"]) == (300, None)
    assert "mcmc" in problem(get(client, job, "draws"), 409)


def test_a_whole_number_may_be_written_as_a_float(client):
    assert submit(client, QUICK | {"seed": 1e5})["request"]["seed"] == 100_000


def test_the_catalogue_lists_exactly_the_combinations_that_are_accepted(client):
    catalogue = client.get("/v1/models").json()
    listed = {tuple(map(each.get, ("method", "sampler", "errors", "leverage"))) for each in catalogue["combinations"]}
    methods, samplers, laws = ([each["name"] for each in catalogue[part]] for part in ("methods", "samplers", "errors"))
    routes = [("mcmc", sampler) for sampler in samplers] + [(method, None) for method in methods if method != "mcmc"]
    accepted = set()
    for (method, sampler), errors, leverage in product(routes, laws, (False, True)):
        body = {"returns": RETURNS, "method": method, "model": {"errors": errors, "leverage": leverage}}
        answer = client.post("/v1/fits", json=body | ({"sampler": sampler} if sampler else {}))
        assert answer.status_code in (202, 422)
        if answer.status_code == 202:
            accepted.add((method, sampler, errors, leverage))
            client.delete(f"/v1/jobs/{answer.json()['id']}")
    assert accepted == listed
    assert len([each for each in listed if each[:2] == ("mcmc", samplers[0])]) == 12


def test_the_catalogues_default_priors_are_those_that_a_fit_uses(client):
    listed = {each["name"]: each["default_prior"] for each in client.get("/v1/models").json()["parameters"]}
    used = submit(client, {"returns": RETURNS, "model": {"errors": "skew_ged", "leverage": True}})["request"]["priors"]
    assert (used | {"mu": None}).items() <= listed.items()
