"""Every limit can be set, in both deployments."""

import pytest

from tests.support.fits import ENDLESS, QUICK, RETURNS, finish, problem, run, simulated_returns, submit

# Both read the same settings, and stop a job through the same runner.
pytestmark = pytest.mark.long("composed")

LIMITS = {
    "min_returns": 100,
    "max_returns": 10_000,
    "max_body_bytes": 500_000,
    "max_draws": 900_000,
    "max_job_seconds": 2,
    "max_requests_per_second": 900,
    "max_queued_jobs": 50,
}


@pytest.fixture(scope="module")
def limited(deployment_class, tmp_path_factory, kernel_cache):
    directory = tmp_path_factory.mktemp("limited")
    with deployment_class(directory, kernel_cache, workers=1, threads_per_job=2, **LIMITS) as deployment:
        deployment.start()
        yield deployment.client


def test_the_limits_are_stated(limited):
    assert limited.get("/v1/models").json()["limits"] == LIMITS


def test_the_limits_on_a_request_hold(limited):
    def refusal(body, status=422):
        return problem(limited.post("/v1/fits", json=body), status)

    assert "at least 100" in refusal({"returns": RETURNS[:99]})
    assert "at most 10,000" in refusal({"returns": simulated_returns(10_001)})
    assert "at most 900,000" in refusal({"returns": RETURNS, "draws": 900_004})
    assert "500,000 bytes" in refusal({"returns": RETURNS * 100}, 413)


def test_a_job_that_overruns_fails_and_frees_its_worker(limited):
    job = finish(limited, submit(limited, ENDLESS | {"draws": 7000, "model": {"errors": "skew_ged", "leverage": True}}))
    assert (job["status"], job["error"]["code"]) == ("failed", "time_limit")
    assert "time limit of 2 seconds" in problem(limited.get(f"/v1/fits/{job['id']}/volatility"), 409)
    run(limited, QUICK)


@pytest.mark.parametrize(
    ("route", "options", "words"),
    [
        ("fits", {"draws": 100_000}, "fewer `draws`"),
        ("fits", {"sampler": "single_move"}, "at least 22 seconds"),
        ("fits", {"sampler": "mixture", "draws": 80, "options": {"burn_in": 50_000}}, "at least 45 seconds"),
        ("fits", {"method": "sem", "options": {"paths": 256}}, "quicker"),
        ("comparisons", {"sampler": "mixture"}, "fewer `draws`"),
        ("backtests", {"refit_every": 10}, "`refit_every`"),
    ],
)
def test_what_could_not_finish_in_time_is_refused_at_once(limited, route, options, words):
    detail = problem(limited.post(f"/v1/{route}", json={"returns": ENDLESS["returns"], **options}), 422)
    assert words in detail
    assert "time limit is 2." in detail
