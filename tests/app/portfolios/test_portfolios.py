import numpy as np
import pytest

from tests.support.books import BOOK, DATES
from tests.support.fits import problem
from tests.support.series import append, codes, create_series, get

on_sqlite = pytest.mark.parametrize("empty_engine", ["sqlite"], indirect=True)
MIXED = [
    {"series": "A", "value": 1e6, "tag": "equities"},
    {"series": "B", "quantity": -300, "multiplier": 10, "currency": "EUR", "tag": "equities"},
    {"series": "yield", "sensitivity": -9e4, "name": "bond"},
]


def first_row(client, url, **body):
    return get(client, f"{url}/risk", "POST", json=body)["rows"][0]


def test_a_portfolio_is_stored_changed_and_protects_its_series(desk):
    client, body = desk.client, {"name": "EU/US 50%", "positions": MIXED, "exchange_rates": {"eur": "EURUSD"}}
    made, url = get(client, "/v1/portfolios", "POST", json=body), "/v1/portfolios/eu%2Fus 50%25"
    assert get(client, url) == made == get(client, "/v1/portfolios")["items"][0]
    assert [(each["name"], each["currency"]) for each in made["positions"]] == [
        ("A", "USD"),
        ("B", "EUR"),
        ("bond", "USD"),
    ]
    assert "exists" in problem(client.post("/v1/portfolios", json=body), 409)
    assert "no joint fit yet" in problem(client.get(f"{url}/risk"), 404)
    for name in ("B", "EURUSD"):
        assert "'EU/US 50%'" in problem(client.delete(f"/v1/series/{name}"), 409)
    get(client, f"{url}/positions", "PUT", json={"positions": MIXED[:1]})
    assert client.delete("/v1/series/B").status_code == 204
    assert "Send `exchange_rates`" in problem(client.patch(url, json={"currency": "EUR"}), 422)
    changed = get(client, url, "PATCH", json={"currency": "EUR", "exchange_rates": {"USD": "1/EURUSD"}})
    assert (changed["exchange_rates"], changed["positions"][0]["currency"]) == ({"USD": "1/EURUSD"}, "USD")
    assert client.delete(url).status_code == client.delete("/v1/series/A").status_code == 204


@on_sqlite
def test_a_position_that_cannot_be_valued_is_refused_by_name(desk):
    create_series(desk.client, {"dates": DATES[1:], "returns": np.diff(BOOK["A"]).tolist()}, name="R", unit="percent")
    for positions, rates, words in [
        ([{"series": "X", "value": 1}, {"series": "Y", "value": 1}], {}, "no series 'X', 'Y'"),
        ([{"series": "A", "value": 1, "currency": "JPY"}], {}, "no exchange rate for JPY"),
        ([{"series": "A", "value": 1, "currency": "GBp"}], {}, "hundredth of GBP"),
        ([{"series": "A", "value": 1}], {"EUR": "USDEUR"}, "Write '1/USDEUR'"),
        ([{"series": "A", "value": 1}], {"EUR": "yield"}, "Store it as prices"),
        ([{"series": "A", "value": 1, "quantity": 1}], {}, "exactly one"),
        ([{"series": "A", "sensitivity": 1}], {}, "'A' holds prices"),
        ([{"series": "yield", "value": 1}], {}, "Give its `sensitivity`"),
        ([{"series": "R", "quantity": 1}], {}, "'R' holds returns"),
    ]:
        body = {"name": "bad", "positions": positions, "exchange_rates": rates}
        assert words in problem(desk.client.post("/v1/portfolios", json=body), 422)


@on_sqlite
def test_risk_is_valued_at_the_last_prices_and_adds_up_by_position_and_by_tag(desk):
    answer = get(
        desk.client, f"{desk.fitted(positions=MIXED, exchange_rates={'EUR': 'EURUSD'})}/risk?horizon=1&horizon=5"
    )
    assert answer["values"] == pytest.approx(
        {"A": 1e6, "B": -3000 * BOOK["B"][300] * BOOK["EURUSD"][300], "bond": -9e4}
    )
    assert (answer["currency"], answer["origin"]) == ("USD", DATES[300])
    for row in answer["rows"]:
        assert list(row["tags"]) == ["equities", "untagged"]
        for parts in (row["contributions"], row["tags"]):
            assert [sum(each[n] for each in parts.values()) for n in ("var", "es")] == pytest.approx(
                [row["var"], row["es"]], rel=1e-5
            )
    inverse = desk.fitted("inverse", MIXED, exchange_rates={"EUR": "1/USDEUR"})
    row, other = answer["rows"][0], first_row(desk.client, inverse)
    # Leverage and skew have priors with a sign, so a mirrored series has slightly other estimates.
    assert other["var"] == pytest.approx(row["var"], abs=4 * row["var_mcse"] + 0.02 * row["var"])


def test_new_closes_and_corrections_move_the_figure_at_once(desk):
    client, url = desk.client, desk.fitted()
    calm = get(client, f"{url}/risk")
    assert get(client, f"{url}/risk") == calm
    append(client, "/v1/series/A", {"dates": [DATES[301]], "prices": [0.93 * BOOK["A"][300]]})
    crash = get(client, f"{url}/risk")
    assert crash["origin"] == DATES[301]
    assert "'B' by 1" in next(each["message"] for each in crash["warnings"] if each["code"] == "stale_constituent")
    assert crash["rows"][0]["var"] > 1.15 * calm["rows"][0]["var"]
    for name in "AB":
        append(
            client, f"/v1/series/{name}", {"dates": [DATES[301]], "prices": [0.998 * BOOK[name][300]]}, correction=True
        )
    corrected = get(client, f"{url}/risk")
    assert (corrected["fit_id"], codes(corrected)) == (calm["fit_id"], [])
    assert corrected["rows"][0]["var"] == pytest.approx(calm["rows"][0]["var"], rel=0.1)


@on_sqlite
def test_a_what_if_stores_nothing_and_may_trade_a_new_series(desk):
    client, url = desk.client, desk.fitted()
    plain = first_row(client, url)
    closed = first_row(client, url, trades=[{"series": "B", "value": 4e5}])
    assert closed["before"] == {name: plain[name] for name in ("volatility", "var", "es")}
    assert closed["var"] == pytest.approx(plain["contributions"]["A"]["standalone_var"])
    hedged = get(client, f"{url}/risk", "POST", json={"trades": [{"series": "C", "value": -4e5}]})
    assert "series_added" in codes(hedged)
    assert hedged["rows"][0]["before"]["var"] == pytest.approx(plain["var"], abs=6 * plain["var_mcse"])
    assert hedged["rows"][0]["var"] < 0.95 * plain["var"]
    assert first_row(client, url) == plain
    assert "no series 'D'" in problem(client.post(f"{url}/risk", json={"trades": [{"series": "D", "value": 1}]}), 422)
    # A series that was sold may go, although the fit saw it.
    get(client, url, "PATCH", json={"positions": [{"series": "A", "value": 1e6}]})
    assert client.delete("/v1/series/B").status_code == 204
    assert first_row(client, url)["var"] == pytest.approx(closed["var"], rel=0.15)


@on_sqlite
def test_a_stress_replays_exactly_and_infers_only_what_it_must(desk):
    create_series(desk.client, {"dates": DATES[150:301], "prices": BOOK["C"][150:301]}, name="young")
    url = desk.fitted(positions=[*MIXED, {"series": "young", "value": 1e5}], exchange_rates={"EUR": "1/USDEUR"})
    replays = [{"from_date": DATES[first], "to_date": DATES[first + 20]} for first in (200, 100)]
    answer = get(
        desk.client, f"{url}/stress", "POST", json={"scenarios": [*replays, {"shocks": {"A": -0.1, "yield": 0.5}}]}
    )
    late, early, shocked = answer["rows"]
    move, worth = (
        {name: each[220] / each[200] for name, each in BOOK.items()},
        -3000 * BOOK["B"][300] * BOOK["EURUSD"][300],
    )
    expected = {
        "A": 1e6 * (move["A"] - 1),
        "B": worth * (move["B"] * move["EURUSD"] - 1),
        "young": 1e5 * (move["C"] - 1),
    }
    assert late["profits"] == pytest.approx(expected | {"bond": -9e4 * (BOOK["yield"][220] - BOOK["yield"][200])})
    assert late["profit"] == pytest.approx(sum(late["tags"].values()))
    assert (late["inferred"], early["inferred"], codes(answer).count("moves_inferred")) == ([], ["young"], 1)
    assert (shocked["profits"]["A"], shocked["profits"]["bond"]) == pytest.approx((-1e5, -4.5e4))
    assert set(shocked["inferred"]) == {"B", "young", "USDEUR"}
    for scenario, words in [
        ({"shocks": {"A": -10}}, "send -0.1"),
        ({"from_date": "2001-01-01", "to_date": "2001-02-01"}, "None of the series"),
        ({"from_date": DATES[5]}, "either"),
    ]:
        assert words in problem(desk.client.post(f"{url}/stress", json={"scenarios": [scenario]}), 422)


def test_a_schedule_refits_a_portfolio_and_reports_its_figures(desk):
    client, url = desk.client, desk.fitted()
    gone = get(client, "/v1/portfolios", "POST", json={"name": "gone", "positions": MIXED[:1]})["id"]
    body = {"cron": "0 0 29 2 *", "portfolio_ids": ["fund", gone], "risk": {"levels": [0.975], "horizons": [1, 2]}}
    assert "no challenger" in problem(client.post("/v1/schedules", json=body | {"official": False}), 422)
    schedule, first_fit = get(client, "/v1/schedules", "POST", json=body)["id"], get(client, url)["fit_id"]
    client.delete(f"/v1/portfolios/{gone}")
    run = get(client, f"/v1/schedules/{schedule}/run", "POST")["id"]
    desk.work()
    report, now = get(client, f"/v1/runs/{run}/report"), get(client, f"{url}/risk?level=0.975&horizon=1&horizon=2")
    row, lost = report["portfolios"]
    assert first_fit != row["fit_id"] == now["fit_id"]
    assert [each["var"] for each in row["risk"]] == pytest.approx([each["var"] for each in now["rows"]])
    assert (lost["status"], "deleted" in lost["error"], codes(report)) == ("failed", True, ["portfolios_failed"])
    assert get(client, f"/v1/joint-fits/{row['fit_id']}")["request"]["seed"] == 1
    client.delete(f"/v1/runs/{run}")
    assert get(client, url)["fit_id"] == first_fit


@on_sqlite
def test_a_stored_portfolio_is_backtested_with_its_currencies_and_a_fit_is_made_once(desk):
    client, body = desk.client, {"name": "fund", "positions": MIXED[1:2], "exchange_rates": {"EUR": "EURUSD"}}
    get(client, "/v1/portfolios", "POST", json=body)
    url = client.post("/v1/joint-backtests", json={"portfolio_id": "fund", "start": 280}).headers["Location"]
    first, again = (get(client, "/v1/portfolios/fund/fit", "POST", headers={"Idempotency-Key": "k"}) for _ in range(2))
    assert first["id"] == again["id"]
    desk.work()
    in_dollars = np.multiply(BOOK["B"], BOOK["EURUSD"])[280:301]
    assert get(client, f"{url}/rows")["realised"] == pytest.approx(
        -3000 * in_dollars[-1] * np.diff(in_dollars) / in_dollars[:-1]
    )
