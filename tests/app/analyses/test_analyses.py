import numpy as np
import pytest

from studies.analyses import HJM, autoregression, forward_rates
from tests.support.fits import TRUTH, business_days, problem, run_job
from tests.support.in_process import InProcess
from tests.support.series import create_series, get
from volserve.app.settings import Settings
from volserve.app.store.database import open_database
from volserve.app.store.schema import migrate

DATES = business_days(120)
RATES = dict(zip("zya", forward_rates(np.random.default_rng(1), HJM, 119).tolist(), strict=True))
A, B, C = RATES.values()


@pytest.fixture(scope="module")
def desk(tmp_path_factory, kernel_cache):
    engine = open_database(Settings(data_dir=tmp_path_factory.mktemp("analyses")))
    migrate(engine)
    yield InProcess(engine, kernel_cache)
    engine.dispose()


def run(desk, body, route="analyses"):
    client = desk.client()
    url = f"/v1/{route}/{get(client, f'/v1/{route}', 'POST', json=body)['id']}"
    desk.work()
    job = get(client, url)
    assert job["status"] == "succeeded", job["error"]
    return job


def codes(job):
    return [each["code"] for each in job["result"]["warnings"]]


def test_a_deployment_runs_one_and_lists_it_without_its_longest_table(client):
    url, result = run_job(client, "/v1/analyses", {"kind": "causality", "columns": RATES, "lags": 1, "steps": 2})
    assert (result["names"], len(result["tests"]), len(result["responses"])) == (["z", "y", "a"], 6, 27)
    assert get(client, url.replace("analyses", "jobs"))["result"]["responses"] == result["responses"]
    assert get(client, "/v1/analyses")["items"][0]["result"] == result | {"responses": None}


@pytest.mark.parametrize(
    ("kind", "columns", "field", "keys"),
    [
        ("unit_root", RATES, "columns", set(RATES)),
        ("cointegration", RATES, "johansen", {"trace", "trace_p_value"}),
        ("causality", RATES, "tests", {"cause", "effect", "p_value"}),
        ("short_rate", {"r": A}, "parameters", {"alpha", "beta", "psi", "gamma"}),
        ("hjm", RATES, "parameters", {"lambda_z", "phi_a", "rho"}),
        ("forecast_comparison", {"z": A, "y": B}, "rows", {"model", "column", "horizon", "rmse"}),
    ],
)
def test_each_kind_answers_and_its_resolved_request_repeats_it(desk, kind, columns, field, keys):
    job = run(desk, {"kind": kind, "columns": columns, "dates": DATES})
    result, table = job["result"], job["result"][field]
    assert keys <= set(table[0] if isinstance(table, list) else table)
    assert (result["periods_per_year"], result["last_date"], result["conclusion"][-1]) == (252, DATES[-1], ".")
    assert run(desk, job["request"] | {"columns": columns, "dates": DATES})["result"][field] == table


def test_posted_and_stored_columns_are_aligned_by_date_and_the_losses_reported(desk):
    series = create_series(desk.client(), {"prices": B[10:], "dates": DATES[10:]})[1]["id"]
    posted = {"columns": {"a": [None if k == 50 else x for k, x in enumerate(A)][::-1]}, "dates": DATES[::-1]}
    options = {"kind": "cointegration", "transforms": {"a": "log", "b": "log_difference"}}
    job = run(desk, options | posted | {"series": {"b": series}, "to_date": DATES[-6]})
    rows = [k for k in range(10, 115) if k != 50]
    by_hand = {"a": np.log(np.take(A, rows))[1:].tolist(), "b": np.diff(np.log(np.take(B, rows))).tolist()}
    plain, result = run(desk, {"kind": "cointegration", "columns": by_hand})["result"], job["result"]
    assert (result["johansen"], result["provenance"]) == (plain["johansen"], plain["provenance"])
    assert (result["dropped"], result["missing"], result["first_date"]) == (11, {"a": 1, "b": 10}, DATES[11])
    assert "missing_dropped" in codes(job)
    assert (plain["periods_per_year"], plain["first_date"]) == (1, None)


def test_a_long_gap_is_named(desk):
    job = run(desk, {"kind": "unit_root", "columns": {"a": A[:40] + [None] * 30 + A[70:]}, "dates": DATES})
    assert f"between {DATES[39]} and {DATES[70]}" in job["result"]["warnings"][-1]["message"]


def test_spillover_between_fits_is_found_from_their_filtered_paths(desk):
    rng, fits = np.random.default_rng(2), {}
    log_variance = 0.5 * autoregression(rng, 0.9, size=1503)
    for name, own in {"leader": log_variance[3:], "follower": log_variance[:-3]}.items():
        returns = (np.exp(own / 2) * rng.standard_normal(1500)).tolist()
        body = {"returns": returns, "dates": business_days(1500), "fixed": TRUTH | {"phi": 0.9, "sigma": 0.5}}
        fits[name] = run(desk, body, "fits")["id"]
    result = run(desk, {"kind": "causality", "fits": fits})["result"]
    paths = {
        n: get(desk.client(), f"/v1/fits/{i}/volatility?kind=filtered")["log_variance_mean"] for n, i in fits.items()
    }
    assert result["tests"] == run(desk, {"kind": "causality", "columns": paths})["result"]["tests"]
    assert result["tests"][0]["statistic"] > 3 * result["tests"][1]["statistic"]


def test_a_model_that_cannot_take_the_rates_is_left_out_unless_it_was_named(desk):
    body = {"kind": "forecast_comparison", "columns": {"a": [x - A[5] for x in A]}, "holdout": 10}
    job = run(desk, body)
    assert {row["model"] for row in job["result"]["rows"]} == {"random_walk", "arima", "decomposition"}
    assert codes(job) == ["model_left_out"] * 3
    assert "`a` is at or below zero" in problem(
        desk.client().post("/v1/analyses", json=body | {"models": ["hjm"]}), 422
    )


@pytest.mark.parametrize(
    ("kind", "fields", "words"),
    [
        ("unit_root", {"columns": {}}, "no data"),
        ("unit_root", {"columns": {"a": []}}, "Only 0 observations"),
        ("unit_root", {"columns": {"a": A, "b": [None] * 120}, "dates": DATES}, "b lacks 120"),
        ("unit_root", {"columns": {"a": A, "b": B[1:]}}, "119 values in the column `b`"),
        ("unit_root", {"dates": DATES[1:]}, "119 values in `dates`"),
        ("unit_root", {"columns": {"a": [2.0] * 120}}, "`a` is constant"),
        ("unit_root", {"columns": {"a": list(range(120))}}, "the change of the column `a` is constant"),
        ("unit_root", {"columns": {"a": [1e300, *A]}}, "`a` has a value beyond"),
        ("unit_root", {"lags": 60}, "allow 0 to 27 lags"),
        ("unit_root", {"lags": 1, "max_lags": 3}, "`lags` fixes"),
        ("unit_root", {"steps": 3}, "`steps` has no meaning for unit_root"),
        ("unit_root", {"from_date": "2020-01-01"}, "need dates"),
        ("unit_root", {"fits": {"f": "0"}}, "for the kind causality"),
        ("unit_root", {"transforms": {"q": "log"}}, "names `q`"),
        ("unit_root", {"columns": {"a": [-1, *A]}, "transforms": {"a": "log"}}, "no log"),
        ("cointegration", {"columns": {"a": A}}, "2 to 12 columns"),
        ("cointegration", {"columns": {"a": A, "b": [3 * x + 1 for x in A]}}, "`b` is collinear with the column `a`"),
        ("causality", {"columns": {"a": A[1:], "b": A[:-1]}}, "`a` one row earlier is collinear with the column `b`"),
        ("causality", {"lags": 40}, "allow 1 to 24 lags"),
        ("causality", {"columns": {str(k): A[k : k + 26] for k in range(0, 36, 3)}}, "too few"),
        ("short_rate", {}, "one column"),
        ("short_rate", {"columns": {"r": [0, *A]}}, "`r` is at or below zero"),
        ("hjm", {"tenors": [1]}, "`tenors` has 1 entries"),
        ("hjm", {"maturities": [1, 3, 2]}, "must rise"),
        ("hjm", {"columns": {"a": C, "b": B, "c": A}, "maturities": [1, 1.1, 1.2]}, "`a_to_b` is at or below zero"),
        ("forecast_comparison", {"outside": ["q"]}, "names `q`"),
        ("forecast_comparison", {"holdout": 110}, "leaves fewer"),
        ("forecast_comparison", {"models": ["arima"], "season": 4}, "`season` is for decomposition"),
        ("granger", {}, "`kind`"),
    ],
)
def test_a_refusal_names_its_cause(desk, kind, fields, words):
    assert words in problem(desk.client().post("/v1/analyses", json={"kind": kind, "columns": RATES} | fields), 422)
