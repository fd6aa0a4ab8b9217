import pytest

from tests.support.fits import RETURNS, business_days, problem, read_csv, run_job

pytestmark = pytest.mark.long("composed")

BODY = {"returns": RETURNS, "dates": business_days(300), "start": 200, "refit_every": 60, "method": "ml", "seed": 1}


def test_rows_and_summaries_agree_and_come_as_csv(client):
    url, result = run_job(client, "/v1/backtests", BODY | {"levels": [0.99, 0.9], "window": 150})
    rows, table = client.get(f"{url}/rows").json(), read_csv(client.get(f"{url}/rows?format=csv"))
    assert (rows["dates"], rows["realised"]) == (business_days(300)[200:], RETURNS[200:])
    assert result["first_forecast_date"] == rows["dates"][0]
    assert [(each["day"], each["observations"]) for each in result["refits"]] == [(200, 150), (260, 150)]
    assert list(result["baselines"]) == ["historical", "ewma", "garch_t", "gjr_t", "tarch_skew_t"]
    for name, summary in [("", result), *result["baselines"].items()]:
        var = (rows["baselines"][name] if name else rows)["var"]["0.9"]
        assert summary["levels"][1]["violations"] == sum(r < -v for r, v in zip(RETURNS[200:], var, strict=True))
        assert [float(row[f"{name}_var_0.9".lstrip("_")]) for row in table] == var
    assert [each["code"] for each in result["warnings"]] == ["few_forecasts"]


def test_the_unit_and_the_priors_come_from_no_later_return(client):
    returns = [r / 100 for r in RETURNS[:200]] + RETURNS[200:]
    job = client.post("/v1/backtests", json={"returns": returns, "start": 200}).json()
    assert (job["request"]["unit"], job["request"]["priors"]) == ("decimal", {})


@pytest.mark.parametrize(
    ("change", "advice"),
    [
        ({"start": 300}, "from 50 to 299"),
        ({"start": 10**30}, "from 50 to 299"),
        ({"start": -1}, "50 or more"),
        ({"window": 10}, "`window`"),
        ({"refit_every": 0}, "`refit_every`"),
        ({"levels": [99]}, "Send 0.99"),
        ({"levels": []}, "at least 1"),
        ({"draws": 100}, "no meaning"),
        ({"returns": [0] * 200 + RETURNS[:100], "closed_days": "keep"}, "before `start`"),
    ],
)
def test_a_bad_backtest_is_told_what_to_send(client, change, advice):
    assert advice in problem(client.post("/v1/backtests", json=BODY | change), 422)
