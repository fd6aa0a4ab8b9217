import numpy as np
import pytest

from tests.support.fits import ENDLESS, QUICK, RETURNS, TRUTH, business_days, problem, read_csv, run_job, submit

pytestmark = pytest.mark.long("composed")

OPTIONS = {"spot": 100, "rate": 0.03, "options": [{"type": "put", "strike": 98, "horizon": 21}]}
TABLES = ("forecast", "risk", "option-inputs", "diagnostics")


@pytest.fixture(scope="module")
def url(service):
    return run_job(service.client, "/v1/fits", {"returns": RETURNS, "dates": business_days(300), "unit": "percent"})[0]


def get(client, url, **params):
    return client.get(url, params=params).raise_for_status().json()


def test_the_answers_agree_with_each_other(client, url):
    forecast, inputs = get(client, f"{url}/forecast", horizon=21), get(client, f"{url}/option-inputs", horizon=21)
    [quote] = client.post(f"{url}/option-prices", json=OPTIONS).json()["rows"]
    term = np.sqrt(252 * np.mean(np.square(forecast["volatility"]))) / 100
    assert (forecast["origin"], forecast["step"]) == (business_days(300)[-1], list(range(1, 22)))
    assert inputs["rows"][0]["volatility"] == pytest.approx(term)
    assert quote["implied_volatility"] == pytest.approx(term, rel=0.08)
    assert quote["lower"] < quote["price"] < quote["upper"]
    [row] = get(client, f"{url}/risk")["rows"]
    assert (row["level"], row["horizon"], row["money_var"]) == (0.99, 1, None)
    assert 2.33 < row["var"] / forecast["volatility"][0] < 2.8


def test_risk_is_repeatable_and_revalues_either_side(client, url):
    asked = {"level": [0.99, 0.975], "horizon": [1, 10], "position": -1e6}
    short = get(client, f"{url}/risk", **asked)
    assert short == get(client, f"{url}/risk", **asked)
    assert short["rows"] == get(client, f"{url}/risk", **asked | {"position": 1e6, "side": "short"})["rows"]
    for row in short["rows"]:
        assert row["money_var"] == pytest.approx(1e6 * np.expm1(row["var"] / 100))
    for row in get(client, f"{url}/risk", **asked | {"position": 1e6})["rows"]:
        assert row["money_var"] == pytest.approx(-1e6 * np.expm1(-row["var"] / 100))
        assert (row["var_mcse"] > 0) == (row["horizon"] > 1)


def test_percent_and_decimal_give_the_same_money_and_prices(client):
    answers = []
    for unit, scale in (("percent", 1), ("decimal", 0.01)):
        body = {"returns": [scale * r for r in RETURNS], "unit": unit, "seed": 1, "method": "ml"}
        url, _ = run_job(client, "/v1/fits", body)
        [row] = get(client, f"{url}/risk", horizon=5, position=100)["rows"]
        [quote] = client.post(f"{url}/option-prices", json=OPTIONS).json()["rows"]
        answers.append([row["money_es"], row["var"] / scale, quote["price"]])
    assert answers[0] == pytest.approx(answers[1], rel=1e-3)


def test_an_assumed_unit_is_warned_of_or_asked_for(client):
    url, _ = run_job(client, "/v1/fits", QUICK)
    assumed, declared = (get(client, f"{url}/option-inputs", **params) for params in ({}, {"unit": "decimal"}))
    assert ([each["code"] for each in assumed["warnings"]], declared["warnings"]) == (["unit_assumed"], [])
    assert declared["rows"][0]["volatility"] == pytest.approx(100 * assumed["rows"][0]["volatility"])
    assert client.get(f"{url}/option-inputs?format=csv").headers["Volserve-Warnings"] == "unit_assumed"
    assert "`unit`" in problem(client.get(f"{url}/risk?position=100"), 422)
    assert "`unit`" in problem(client.post(f"{url}/option-prices", json=OPTIONS), 422)
    assert client.post(f"{url}/option-prices", json=OPTIONS | {"unit": "percent"}).status_code == 200


def test_a_fit_that_did_not_converge_says_so_in_its_risk(client):
    url, _ = run_job(client, "/v1/fits", {"returns": RETURNS, "draws": 80})
    assert "not_converged" in [each["code"] for each in get(client, f"{url}/risk")["warnings"]]


def test_far_tails_give_null_and_refuse_options(client):
    url, _ = run_job(client, "/v1/fits", {**QUICK, "unit": "percent", "fixed": TRUTH | {"phi": 0.999, "sigma": 1}})
    forecast = get(client, f"{url}/forecast", horizon=30)
    assert forecast["volatility"][0] > 0 < forecast["median"][-1]
    assert forecast["volatility"][-1] is None
    assert read_csv(client.get(f"{url}/forecast?horizon=30&format=csv"))[-1]["volatility"] == ""
    assert "at most" in problem(client.post(f"{url}/option-prices", json=OPTIONS), 422)
    assert "at most" in problem(client.get(f"{url}/option-inputs?horizon=21"), 422)


def test_tables_come_as_csv_with_the_same_numbers(client, url):
    for table, column in [("risk", "es"), ("option-inputs", "upper")]:
        rows = read_csv(client.get(f"{url}/{table}?format=csv"))
        assert [float(row[column]) for row in rows] == [row[column] for row in get(client, f"{url}/{table}")["rows"]]
    assert read_csv(client.post(f"{url}/option-prices?format=csv", json=OPTIONS))[0]["type"] == "put"
    diagnostics = get(client, f"{url}/diagnostics")
    residuals = read_csv(client.get(f"{url}/diagnostics?format=csv"))
    assert [float(row["pit"]) for row in residuals] == diagnostics["residuals"]["pit"]
    parameters = read_csv(client.get(f"{url}/diagnostics?format=csv&table=parameters"))
    assert [row["parameter"] for row in parameters] == list(diagnostics["parameters"]) == ["mu", "phi", "sigma"]
    assert len(read_csv(client.get(f"{url}/diagnostics?format=csv&table=autocorrelations"))) == 50


@pytest.mark.parametrize("options", [{"method": "qml"}, {"fixed": TRUTH}, {"fixed": {"phi": 0.9}, "chains": 1}])
def test_every_table_follows_every_kind_of_fit(client, options):
    url, _ = run_job(client, "/v1/fits", {"returns": RETURNS} | options)
    assert [client.get(f"{url}/{table}").status_code for table in TABLES] == [200] * 4


@pytest.mark.parametrize(
    ("query", "advice"),
    [
        ("risk?level=99", "Send 0.99"),
        ("risk?level=0.05", "Send 0.95"),
        ("risk?level=nan", "above 0.5"),
        ("risk?horizon=0", "from 1 to 252"),
        ("risk?horizon=253", "from 1 to 252"),
        ("risk?horizon=1.5", "whole number"),
        ("risk?level=0.99999&horizon=2", "`paths=2000001`"),
        ("risk?position=-5&side=long", "`side`"),
        ("risk?position=inf", "`position`"),
        ("risk?drift=500", "`drift`"),
        ("risk?unit=decimal", "in percent"),
        ("risk?levels=0.99", "Did you mean `level`"),
        ("forecast?horizon=0", "from 1 to 2520"),
        ("option-inputs?horizon=-1", "from 1 to 1260"),
        ("diagnostics?table=parameters", "format=csv"),
    ],
)
def test_a_bad_query_is_told_what_to_send(client, url, query, advice):
    assert advice in problem(client.get(f"{url}/{query}"), 422)


@pytest.mark.parametrize(
    ("change", "advice"),
    [
        ({"options": [{"type": "put", "strike": -1, "horizon": 5}]}, "`options[0].strike`"),
        ({"options": [{"type": "put", "strike": 1, "horizon": 0}]}, "from 1 to"),
        ({"options": [{"type": "straddle", "strike": 1, "horizon": 1}]}, "'call' or 'put'"),
        ({"options": []}, "at least 1"),
        ({"spot": 0}, "`spot`"),
        ({"spot": 1e-300}, "one currency"),
        ({"rate": 3}, "0.03"),
    ],
)
def test_a_bad_option_is_told_what_to_send(client, url, change, advice):
    assert advice in problem(client.post(f"{url}/option-prices", json=OPTIONS | change), 422)


def test_a_job_without_a_result_says_what_to_do(client):
    url = f"/v1/fits/{submit(client, ENDLESS)['id']}"
    assert all("wait=60" in problem(client.get(f"{url}/{table}"), 409) for table in TABLES)
    client.post(f"{url}/cancel")
    assert "cancelled" in problem(client.post(f"{url}/option-prices", json=OPTIONS), 409)
