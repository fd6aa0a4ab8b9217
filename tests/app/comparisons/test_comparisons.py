import numpy as np
import pytest

from tests.support.fits import ENDLESS, RETURNS, problem, read_csv, run_job
from tests.support.processes import wait_until

pytestmark = pytest.mark.long("embedded")

MODELS = [{"errors": "normal"}, {"errors": "t"}, {"errors": "ged"}]
PRIORS = {"df": {"family": "exponential", "rate": 0.2}}
BODY = {"returns": RETURNS, "models": MODELS, "priors": PRIORS, "seed": 3}


def fits_of(client, job):
    return client.get("/v1/fits", params={"parent_id": job["id"]}).json()["items"][::-1]


def test_each_model_is_an_ordinary_fit_and_forecasts_average_over_them(client):
    url, result = run_job(client, "/v1/comparisons", BODY)
    _, alone = run_job(client, "/v1/fits", {"returns": RETURNS, "model": MODELS[1], "priors": PRIORS, "seed": 3})
    assert result["models"][1]["log_marginal_likelihood"] == alone["log_marginal_likelihood"]
    evidence = np.array([each["log_marginal_likelihood"]["value"] for each in result["models"]])
    probabilities = np.array([each["probability"] for each in result["models"]])
    assert result["log_bayes_factors"] == pytest.approx(evidence[:, None] - evidence)
    assert probabilities == pytest.approx(1 / np.exp(evidence - evidence[:, None]).sum(axis=1))
    assert [(pair["restricted"], pair["general"]) for pair in result["savage_dickey"]] == [(0, 2)]
    assert "Jeffreys" in result["conclusion"]
    assert result["cpu_seconds"] > alone["cpu_seconds"]
    assert [row["errors"] for row in read_csv(client.get(f"{url}/models?format=csv"))] == ["normal", "t", "ged"]

    fits = [f"/v1/fits/{each['fit_id']}" for each in result["models"]]
    variances = np.square([client.get(f"{each}/forecast").json()["volatility"] for each in fits])
    risks = [client.get(f"{each}/risk").json()["rows"][0]["var"] for each in fits]
    client.delete(fits[0])
    assert client.get(f"{url}/forecast").json()["volatility"] == pytest.approx(np.sqrt(probabilities @ variances))
    assert min(risks) < client.get(f"{url}/risk?horizon=1&horizon=5").json()["rows"][0]["var"] < max(risks)
    client.delete(url)
    assert client.get(fits[1]).status_code == 404


def test_the_default_is_all_ten_and_a_cancel_reaches_every_fit(client):
    job, again = (client.post("/v1/comparisons", json=ENDLESS, headers={"Idempotency-Key": "ten"}).json() for _ in "12")
    url = f"/v1/comparisons/{job['id']}"
    assert again["id"] == job["id"]
    assert [fit["request"]["model"] for fit in fits_of(client, job)] == job["request"]["models"]
    assert {fit["request"]["seed"] for fit in fits_of(client, job)} == {job["request"]["seed"]}
    assert len(job["request"]["models"]) == 10
    wait_until(lambda: client.get(url).json()["status"] == "running")
    assert "still running" in problem(client.get(f"{url}/risk"), 409)
    assert client.post(f"{url}/cancel").json()["status"] == "cancelled"
    assert {fit["status"] for fit in fits_of(client, job)} == {"cancelled"}


@pytest.mark.parametrize(("lost", "status"), [(1, "succeeded"), (2, "failed")])
def test_a_fit_that_is_taken_away_is_left_out_and_named(client, lost, status):
    blocker = client.post("/v1/fits", json=ENDLESS).headers["Location"]
    job = client.post("/v1/comparisons", json=BODY).json()
    fits = fits_of(client, job)
    client.post(f"/v1/fits/{fits[0]['id']}/cancel")
    if lost > 1:
        client.delete(f"/v1/fits/{fits[1]['id']}")
    client.delete(blocker)
    job = client.get(f"/v1/comparisons/{job['id']}?wait=60").json()
    assert job["status"] == status
    assert "cancelled" in (job["error"]["detail"] if job["error"] else job["result"]["models"][0]["error"])
    assert job["error"] or (job["result"]["converged"], job["result"]["warnings"][0]["code"]) == (
        False,
        "model_missing",
    )


@pytest.mark.parametrize(
    ("change", "advice"),
    [
        ({"models": MODELS[:1], "priors": {}}, "at least two"),
        ({"models": [*MODELS, {}]}, "`models[3]` repeats normal"),
        ({"models": [{}, {"errors": "cauchy"}]}, "one of"),
        ({"priors": {"rho": {"family": "uniform", "lower": -1, "upper": 0}}}, "none of the models"),
        ({"method": "ml"}, "`method`"),
        ({"draws": 10**8}, "`draws`"),
    ],
)
def test_a_bad_comparison_is_refused_and_makes_no_job(client, change, advice):
    before = client.get("/v1/jobs?limit=1").json()["items"]
    assert advice in problem(client.post("/v1/comparisons", json=BODY | change), 422)
    assert [job["id"] for job in client.get("/v1/jobs?limit=1").json()["items"]] == [job["id"] for job in before]
