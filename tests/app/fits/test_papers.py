"""The papers' own methods, over HTTP."""

import numpy as np
import pytest

from tests.support.fits import (
    ENDLESS,
    QUICK,
    RETURNS,
    TRUTH,
    business_days,
    problem,
    read,
    read_csv,
    run,
    run_job,
    simulated_returns,
    start,
)
from tests.support.processes import wait_until

pytestmark = pytest.mark.long("composed")

ROUTES = [
    {"sampler": "single_move", "draws": 1000, "model": {"errors": "ged"}},
    {"sampler": "multi_move", "draws": 1000, "options": {"block_length": 30}},
    {"sampler": "mixture", "draws": 1000, "model": {"errors": "flexible"}},
    {"method": "log_garch", "options": {"quasi_likelihood": "t"}},
    {"method": "gmm"},
    {"method": "sml"},
    {"method": "sem", "options": {"paths": 2}},
]


@pytest.mark.parametrize("route", ROUTES, ids=lambda route: route.get("method") or route["sampler"])
def test_everything_works_after_the_fit(client, route):
    job = run(client, {"returns": RETURNS, "unit": "percent", "seed": 1} | route)
    url, details = f"/v1/fits/{job['id']}", job["result"]["details"]
    assert details["figures"]
    assert route.get("options", {}).items() <= job["request"]["options"].items()
    for table in (
        "volatility",
        "volatility?kind=filtered",
        "volatility?kind=kalman",
        "forecast",
        "diagnostics",
        "option-inputs",
    ):
        assert client.get(f"{url}/{table}").status_code == 200, table
    usual = run(client, {"returns": RETURNS, "seed": 1})
    var, expected = (client.get(f"/v1/fits/{each['id']}/risk").json()["rows"][0]["var"] for each in (job, usual))
    assert var == pytest.approx(expected, rel=0.3)
    prices = client.post(
        f"{url}/option-prices", json={"spot": 100, "options": [{"type": "put", "strike": 99, "horizon": 5}]}
    )
    assert 0 < prices.json()["rows"][0]["price"] < 3


def test_a_resolved_request_repeats_the_fit(client):
    first = run(client, {"returns": RETURNS, "sampler": "mixture", "draws": 400})
    assert first["request"]["options"] == {"burn_in": 500, "components": 10}
    assert run(client, first["request"] | {"returns": RETURNS})["result"]["parameters"] == first["result"]["parameters"]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        (
            {"sampler": "multi_move", "model": {"errors": "t"}},
            "it takes normal errors without leverage. For this model use",
        ),
        (
            {"sampler": "single_move", "model": {"leverage": True}},
            "use mcmc with the sampler marginal or marginal_direct or mixture",
        ),
        ({"model": {"errors": "flexible"}}, "use mcmc with the sampler mixture, or sem."),
        ({"model": {"errors": "flexible", "leverage": True}, "sampler": "mixture"}, "No method does"),
        ({"method": "gmm", "model": {"errors": "ged"}}, "gmm does not estimate ged"),
        ({"options": {"burn_in": 100}}, "which marginal does not have"),
        ({"sampler": "mixture", "options": {"burnin": 100}}, "It takes burn_in, components"),
        ({"sampler": "mixture", "options": {"components": 8}}, "`options.components` must be 10 or 7, not 8"),
        ({"sampler": "mixture", "options": {"burn_in": True}}, "options.burn_in"),
        ({"sampler": "mixture", "model": {"errors": "flexible"}, "options": {"components": 7}}, "for flexible errors"),
        (
            {"sampler": "single_move", "model": {"errors": "ged"}, "options": {"update": "accept_reject"}},
            "needs normal",
        ),
        ({"method": "gmm", "options": {"lags": -1}}, "auto or a whole number from 0 to 1,000"),
        ({"method": "sem", "model": {"errors": "flexible"}, "fixed": {"mu": 0}}, "Fix only phi and sigma"),
    ],
)
def test_what_is_not_offered_is_refused_with_what_is(client, fields, words):
    assert words in problem(client.post("/v1/fits", json={"returns": RETURNS} | fields), 422)


def test_the_catalogue_lists_samplers_and_options(client):
    catalogue = client.get("/v1/models").json()
    mixture = next(each for each in catalogue["samplers"] if each["name"] == "mixture")
    assert [(each["name"], each["default"]) for each in mixture["options"]] == [("burn_in", None), ("components", 10)]
    flexible = {"method": "sem", "sampler": None, "errors": "flexible", "leverage": False, "parts": []}
    assert flexible in catalogue["combinations"]


@pytest.mark.long
def test_a_comparison_takes_the_samplers_models_and_gives_the_usual_bayes_factors(client):
    _, found = run_job(
        client, "/v1/comparisons", {"returns": RETURNS[:150], "sampler": "mixture", "draws": 4000, "seed": 1}
    )
    models = [each["model"] for each in found["models"]]
    assert [(each["errors"], each["leverage"]) for each in models] == [
        ("normal", False),
        ("t", False),
        ("normal", True),
        ("t", True),
    ]
    _, expected = run_job(client, "/v1/comparisons", {"returns": RETURNS[:150], "models": models, "seed": 1})
    error = max(each["log_marginal_likelihood"]["se"] for each in found["models"])
    assert found["log_bayes_factors"][0] == pytest.approx(expected["log_bayes_factors"][0], abs=4 * np.sqrt(2) * error)
    assert "only one model" in problem(
        client.post("/v1/comparisons", json={"returns": RETURNS, "sampler": "multi_move"}), 422
    )


def test_a_comparison_of_chains_too_short_fails_and_says_so(client):
    body = {"returns": RETURNS, "sampler": "single_move", "draws": 20, "chains": 1, "seed": 1}
    job = client.post("/v1/comparisons", json=body, params={"wait": 60}).json()
    assert "too short to give a marginal likelihood" in job["error"]["detail"]


def test_a_backtest_refits_by_the_papers_methods(client):
    body = {"returns": RETURNS, "start": 200, "refit_every": 50, "seed": 1}
    for route in ({"sampler": "mixture", "draws": 400}, {"method": "sem"}):
        assert run_job(client, "/v1/backtests", body | route)[1]["levels"][0]["forecasts"] == 100


def test_the_particle_filter_checks_a_fit(client):
    url = f"/v1/fits/{run(client, {'returns': RETURNS, 'fixed': TRUTH, 'seed': 1})['id']}/particle-filter"
    found = client.get(url).json()
    assert (
        found.keys()
        == client.get("/openapi.json").json()["components"]["schemas"]["ParticleFilter"]["properties"].keys()
    )
    assert found["log_likelihood"] == pytest.approx(found["grid_log_likelihood"], abs=4 * found["se"])
    assert [float(row["pit"]) for row in read_csv(client.get(url, params={"format": "csv"}))] == found["pit"]
    assert "at most" in problem(client.get(url, params={"particles": 10**30}), 422)


def test_spillover_matches_the_series_by_date(client):
    days, rng = business_days(900), np.random.default_rng(1)
    volatility = np.exp(np.sin(np.arange(900) / 25))
    bodies = [
        {"returns": (volatility * rng.standard_normal(900))[:800].tolist(), "dates": days[:800]},
        {"returns": (volatility * rng.standard_normal(900))[100:].tolist(), "dates": days[100:]},
        {"returns": simulated_returns(90), "dates": days[810:]},
        {"returns": RETURNS},
        {"returns": RETURNS[::-1], "model": {"errors": "t"}},
    ]
    own, other, later, undated, heavy = (run(client, body | {"method": "ml"})["id"] for body in bodies)

    def ask(fit, source):
        return client.get(f"/v1/fits/{fit}/spillover", params={"from_fit": source})

    found = ask(own, other).json()
    assert (found["observations"], found["p_value"] < 0.01) == (700, True)
    assert "share only 0 dates" in problem(ask(own, later), 422)
    assert "same returns" in problem(ask(own, own), 422)
    assert "differ in length" in problem(ask(own, undated), 422)
    assert "normal or flexible" in problem(ask(heavy, undated), 422)
    problem(ask(own, "nothing"), 404)


@pytest.mark.parametrize("sampler", ["single_move", "multi_move", "mixture"])
def test_a_long_run_shows_progress_and_frees_its_worker_when_cancelled(client, sampler):
    job = start(client, ENDLESS | {"sampler": sampler})
    wait_until(lambda: 0 < read(client, job)["progress"] < 1, seconds=180)
    assert client.post(f"/v1/fits/{job['id']}/cancel").json()["status"] == "cancelled"
    run(client, QUICK)
