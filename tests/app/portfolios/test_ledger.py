"""A portfolio's ledger: its outcomes by hand, the parts of its change, and its limits."""

import pytest

from tests.support.books import BOOK, DATES
from tests.support.fits import problem
from tests.support.series import append, codes, events, get

pytestmark = pytest.mark.long("postgres")
HELD = [
    {"series": "A", "quantity": 1000, "tag": "stocks"},
    {"series": "B", "value": -4e4, "currency": "EUR", "tag": "stocks"},
    {"series": "yield", "sensitivity": -2e3, "tag": "rates"},
]


def close(desk, day, names=tuple(BOOK), **moves):
    for name in names:
        value = BOOK[name][day - 1] * moves[name] if name in moves else BOOK[name][day]
        body = {"dates": [DATES[day]], "levels" if name == "yield" else "prices": [value]}
        append(desk.client, f"/v1/series/{name}", body, correction=True)


def profit(day):
    a, b, euro, level = (BOOK[name][day - 1 : day + 1] for name in ("A", "B", "EURUSD", "yield"))
    return 1000 * (a[1] - a[0]) - 4e4 * (b[1] / b[0] * euro[1] - euro[0]) - 2e3 * (level[1] - level[0])


def var(desk, url, **params):
    return get(desk.client, f"{url}/risk", params=params)["rows"][0]["var"]


def test_each_origin_keeps_its_risk_its_positions_and_the_profit_that_they_made(desk):
    url = desk.fitted(positions=HELD, exchange_rates={"EUR": "1/USDEUR"})
    close(desk, 301)
    reported = get(desk.client, f"{url}/risk")
    close(desk, 302)
    close(desk, 303)
    desk.work()
    history = get(desk.client, f"{url}/history")
    assert (history["origin"], history["source"][2]) == (DATES[300:304], "late")
    assert history["realised"] == [*(pytest.approx(profit(day)) for day in (301, 302, 303)), None]
    then = get(desk.client, f"{url}/risk", params={"as_of": DATES[301]})
    for part in ("contributions", "tags"):
        ours, theirs = (each["rows"][0].pop(part) for each in (then, reported))
        assert ours == {name: pytest.approx(each, rel=1e-6) for name, each in theirs.items()}
    assert then["rows"] == [pytest.approx(reported["rows"][0])]
    assert then | {"rows": None} == reported | {"rows": None}
    positions = get(desk.client, f"{url}/positions", params={"as_of": DATES[302]})["rows"]
    assert (positions[0]["quantity"], positions[0]["market_value"]) == (1000, pytest.approx(1000 * BOOK["A"][302]))
    assert "own signs" in problem(desk.client.get(f"{url}/history?side=short"), 422)


def test_a_change_is_split_into_the_market_the_model_and_the_positions(desk):
    url = desk.fitted()
    steps = [var(desk, url)]
    close(desk, 301, A=0.97)
    steps.append(var(desk, url))
    get(desk.client, f"{url}/fit", "POST", json={"from_date": DATES[50]})
    desk.work()
    steps.append(var(desk, url))
    get(desk.client, f"{url}/positions", "PUT", json={"positions": [{"series": "A", "value": 5e5}]})
    summary = get(desk.client, f"{url}/summary")
    steps.append(var(desk, url))
    expected = {name: steps[k + 1] - steps[k] for k, name in enumerate(("market", "model", "positions"))}
    assert all(expected.values())
    assert summary["change"]["var_split"] == pytest.approx(expected)
    assert (summary["change"]["var"], summary["change"]["since"]) == (pytest.approx(steps[3] - steps[0]), DATES[300])
    desk.client.delete(f"/v1/joint-fits/{get(desk.client, f'{url}/history')['fit_id'][0]}")
    get(desk.client, f"{url}/positions", "PUT", json={"positions": [{"series": "A", "value": 1e6}]})
    split = get(desk.client, f"{url}/summary")["change"]["var_split"]
    assert (split["market"], split["model"], split["positions"]) == (
        None,
        None,
        pytest.approx(var(desk, url) - steps[2]),
    )


def test_one_leg_of_a_hedge_is_no_breach_and_a_holiday_only_delays_one(desk):
    url = desk.fitted(positions=[{"series": "A", "value": 1e6}, {"series": "B", "value": -1e6}])
    close(desk, 301, ["A"], A=0.9)
    assert get(desk.client, f"{url}/history")["realised"][0] is None
    items = get(desk.client, "/v1/morning", params={"business_date": DATES[301]})["items"]
    assert (items[0]["code"], "'B'" in items[0]["message"]) == ("breach_pending", True)
    close(desk, 301, ["B"], B=0.9)
    assert get(desk.client, f"{url}/history")["realised"][0] == pytest.approx(0, abs=1e-6)
    append(desk.client, "/v1/series/A", {"dates": DATES[302:304], "prices": [0.72 * BOOK["A"][300]] * 2})
    assert get(desk.client, f"{url}/history")["realised"][1] == pytest.approx(-2e5)
    assert [each["data"]["origin"] for each in events(desk.client, "breach.recorded")] == [DATES[301]]


def test_positions_that_were_sent_just_before_the_closes_are_those_of_the_outcome(desk):
    url = desk.fitted()
    get(desk.client, f"{url}/positions", "PUT", json={"positions": [{"series": "A", "value": 100}]})
    close(desk, 301, A=1.01)
    assert get(desk.client, f"{url}/history")["realised"][0] == pytest.approx(1)


def test_limits_hold_for_the_whole_and_for_a_tag(desk):
    limits = [
        {"amount": 1, "horizon": 2},
        *({"amount": 1e9, "tag": "rates", "basis": b} for b in (None, "contribution")),
    ]
    url = desk.fitted(positions=HELD, exchange_rates={"EUR": "EURUSD"}, limits=limits)
    rates = get(desk.client, f"{url}/risk")["rows"][0]["tags"]["rates"]
    values = [each["value"] for each in get(desk.client, f"{url}/summary")["limits"]]
    assert values == pytest.approx([var(desk, url, horizon=2), rates["standalone_var"], rates["var"]])
    get(desk.client, f"{url}/positions", "PUT", json={"positions": HELD[:2]})
    assert [each["status"] for each in get(desk.client, "/v1/limits")["items"]] == ["exceeded", "unknown", "unknown"]
    assert [each["type"] for each in events(desk.client, "limit.exceeded", "limit.unknown")] == [
        "limit.exceeded",
        *["limit.unknown"] * 2,
    ]
    assert "`stocks`" in problem(desk.client.patch(url, json={"limits": [{"amount": 1, "tag": "stock"}]}), 422)
    assert "limits are in USD" in problem(desk.client.patch(url, json={"currency": "CHF", "exchange_rates": {}}), 422)


def test_a_joint_backtest_gives_a_past_and_a_lost_fit_gives_no_old_figure(desk):
    url = desk.fitted()
    job = get(desk.client, "/v1/joint-backtests", "POST", json={"portfolio_id": "fund", "start": 290})
    desk.work()
    assert get(desk.client, f"{url}/history", "POST", json={"backtest_id": job["id"]})["added"] == 10
    rows, history = get(desk.client, f"/v1/joint-backtests/{job['id']}/rows"), get(desk.client, f"{url}/history")
    assert (history["origin"], history["realised"][:10]) == (DATES[290:301], rows["realised"])
    assert get(desk.client, "/v1/ledger/coverage")["rows"][0]["from_backtest"] == 10
    assert codes(get(desk.client, f"{url}/summary", params={"as_of": DATES[295]}))[0] == "from_backtest"
    assert "only the totals" in problem(desk.client.get(f"{url}/risk", params={"as_of": DATES[295]}), 404)
    desk.client.delete(f"/v1/joint-fits/{history['fit_id'][-1]}")
    summary = get(desk.client, f"{url}/summary")
    assert (summary["var"], "no joint fit" in summary["error"]) == (None, True)
