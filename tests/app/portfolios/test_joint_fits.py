import numpy as np
import pytest

from tests.support.books import BOOK, DATES
from tests.support.fits import problem, read_csv, run_job
from tests.support.series import codes, create_series, get, unique

PRICES = {name: BOOK[name] for name in "ABC"}
POSITIONS = {"A": 1e6, "B": -5e5}
on_sqlite = pytest.mark.parametrize("empty_engine", ["sqlite"], indirect=True)


@pytest.mark.long("composed")
def test_a_joint_fit_is_shared_out_and_its_tables_agree(client):
    names = {name: unique(name) for name in BOOK}
    for name, values in BOOK.items():
        create_series(
            client,
            {"dates": DATES, "levels" if name == "yield" else "prices": values},
            name=names[name],
            tag=names["A"],
        )
    url, result = run_job(client, "/v1/joint-fits", {"tags": [names["A"]], "seed": 3})
    parts = get(client, "/v1/jobs", params={"parent_id": url[-32:]})["items"]
    assert [part["status"] for part in parts] == ["succeeded"] * 2
    assert sum(part["result"]["processes"] for part in parts) == 2 * 5 + 1
    assert [each["same_as"] for each in result["series"]] == [None] * 5 + [names["EURUSD"]]
    assert get(client, "/v1/joint-fits")["items"][0]["result"]["series"] is None

    matrices, scenarios = get(client, f"{url}/covariance"), get(client, f"{url}/scenarios")["returns"]
    assert (matrices["origin"], matrices["names"]) == (DATES[-1], list(names.values()))
    assert np.sqrt(np.diag(matrices["covariance"])) == pytest.approx([each["volatility"] for each in result["series"]])
    assert np.corrcoef(list(scenarios.values())) == pytest.approx(np.array(matrices["correlation"]), abs=0.03)
    factor = get(client, f"{url}/factor")
    assert list(factor["loadings"].values()) == [each["loading"] for each in result["series"]]
    assert np.mean(np.square(np.divide(factor["returns"], factor["volatility"]))) == pytest.approx(1, abs=0.25)

    # A desk's own pricer gets the service's figures from the scenarios.
    [row] = get(client, f"{url}/risk", "POST", json={"positions": {names["A"]: 1e6, names["yield"]: -8e4}})["rows"]
    losses = -1e6 * np.expm1(np.divide(scenarios[names["A"]], 100)) + 8e4 * np.array(scenarios[names["yield"]])
    assert row["var"] == pytest.approx(np.quantile(losses, 0.99, method="hazen"), rel=1e-5)
    assert row["es"] == pytest.approx(losses[losses > row["var"]].mean(), rel=1e-3)
    assert row["diversification_var"] == pytest.approx(row["standalone_var"] - row["var"])


@on_sqlite
def test_names_stay_text_in_every_table(serve):
    service, name = serve(), "=cmd|' /C calc'!A0"
    client = service.client()
    url = client.post("/v1/joint-fits", json={"prices": {name: BOOK["A"], "dates": BOOK["B"]}}).headers["Location"]
    service.work()
    assert list(read_csv(client.get(f"{url}/covariance?format=csv"))[0]) == ["", f"'{name}", "dates"]
    assert len(read_csv(client.get(f"{url}/scenarios?format=csv&paths=4096"))) == 4096
    rows = read_csv(client.post(f"{url}/risk?format=csv", json={"positions": {name: 1, "dates": 1}}))
    assert [(row["part"], row["name"]) for row in rows] == [
        ("total", ""),
        ("position", f"'{name}"),
        ("position", "dates"),
    ]
    assert float(rows[0]["es"]) == pytest.approx(float(rows[1]["es"]) + float(rows[2]["es"]))


@on_sqlite
def test_a_part_that_is_cancelled_is_made_up_for_and_changes_no_number(serve):
    service, found = serve(), []
    client = service.client()
    for is_cancelled in (False, True):
        job = get(client, "/v1/joint-fits", "POST", json={"prices": PRICES, "dates": DATES, "seed": 1})
        if is_cancelled:
            [part] = get(client, "/v1/jobs", params={"parent_id": job["id"]})["items"]
            get(client, f"/v1/jobs/{part['id']}/cancel", "POST")
        service.work()
        found.append(get(client, f"/v1/joint-fits/{job['id']}/risk", "POST", json={"positions": POSITIONS})["rows"])
    assert found[0] == found[1]
    url = f"/v1/joint-fits/{job['id']}/risk"
    assert "names 'a1', which this fit lacks" in problem(client.post(url, json={"positions": {"a1": 1}}), 422)
    assert "`paths=20000`" in problem(
        client.post(url, json={"positions": POSITIONS, "levels": [0.999], "paths": 4096}), 422
    )
    assert get(client, url, "POST", json={"positions": POSITIONS, "levels": [0.999]})["paths"] > 190_000


@on_sqlite
def test_bad_data_is_refused_at_once_and_by_name(serve):
    client, dated = serve().client(), {"prices": PRICES, "dates": DATES}
    for body, words in [
        ({}, "Send `series_ids` or `tags`"),
        ({"tags": ["none"]}, "the request has 0"),
        ({"series_ids": ["nothing", "else"]}, "'nothing', which is no series"),
        ({"prices": {"A": BOOK["A"]}}, "the request has 1"),
        ({"returns": PRICES}, "Add `unit`"),
        ({"prices": PRICES | {"short": BOOK["A"][1:]}}, "'short': It has 320 values"),
        (dated | {"prices": PRICES | {"young": [None] * 300 + BOOK["A"][300:]}}, "'young': A fit needs at least 50"),
        (dated | {"prices": PRICES | {"flat": [1.0] * 321}}, "'flat': "),
        (
            dated | {"prices": PRICES | {"weekly": [None if k % 5 else p for k, p in enumerate(BOOK["A"])]}},
            "'weekly' every 7",
        ),
        (
            dated | {"prices": {"old": BOOK["A"][:170] + [None] * 151, "new": [None] * 150 + BOOK["B"][150:]}},
            "'old' and 'new'",
        ),
        (dated | {"dates": [f"2020-01-{1 + k // 20:02}T{k % 20:02}:00" for k in range(321)]}, "several rows a day"),
    ]:
        assert words in problem(client.post("/v1/joint-fits", json=body), 422)
    for fields, words in [
        ({}, "nothing to test"),
        ({"portfolios": {"p": {"D": 1}}}, "holds 'D'"),
        ({"portfolios": {"p": {"A": 0}}}, "holds nothing"),
        ({"minimum_variance": True, "start": 400}, "only 320"),
        (
            {"minimum_variance": True, "prices": PRICES | {"D": [None] * 190 + BOOK["EURUSD"][190:]}},
            "'D' has 10 returns",
        ),
    ]:
        assert words in problem(client.post("/v1/joint-backtests", json=dated | {"start": 200} | fields), 422)
    assert get(client, "/v1/jobs")["items"] == []


@on_sqlite
def test_a_backtests_rows_and_scores_agree(serve):
    service = serve()
    client, body = service.client(), {"prices": PRICES, "dates": DATES, "start": 280, "levels": [0.9]}
    url = client.post(
        "/v1/joint-backtests", json=body | {"portfolios": {"p": POSITIONS}, "minimum_variance": True}
    ).headers["Location"]
    service.work()
    result, rows = get(client, url)["result"], get(client, f"{url}/rows?portfolio=p")
    gains = {name: np.diff(BOOK[name]) / BOOK[name][:-1] for name in POSITIONS}
    assert rows["realised"] == pytest.approx(sum(POSITIONS[name] * gains[name] for name in POSITIONS)[280:])
    assert (rows["dates"], result["first_forecast_date"]) == (DATES[281:], DATES[281])
    card = result["portfolios"]["p"]
    for source, scores in [
        (rows, card),
        *((rows["baselines"][n], card["baselines"][n]) for n in ("historical", "ewma")),
    ]:
        assert scores["levels"][0]["violations"] == np.sum(-np.array(rows["realised"]) > source["var"]["0.9"])
    assert "few_forecasts" in codes(result)
    assert (
        float(read_csv(client.get(f"{url}/rows?portfolio=p&format=csv"))[0]["ewma_es_0.9"])
        == rows["baselines"]["ewma"]["es"]["0.9"][0]
    )
    assert "'p', 'minimum_variance'" in problem(client.get(f"{url}/rows"), 422)
