"""A past from a backtest, and the tests on what was reported."""

import pytest

from tests.support.desk import ML
from tests.support.fits import problem, read_csv
from tests.support.series import DATES, codes, create_series, events, get

pytestmark = pytest.mark.long("postgres")
EXACT = ("forecasts", "violations", "kupiec_p", "christoffersen_p", "es_ratio", "quantile_loss")


def backtest(desk, **fields):
    body = {"series_id": desk.id, "start": 100, "levels": [0.95, 0.975, 0.99], **ML} | fields
    return desk.finished(desk.post("/v1/backtests", body))


def test_a_past_is_marked_replaces_nothing_and_passes_the_backtests_own_tests(desk):
    desk.close(381)
    published, job = desk.read("/history"), backtest(desk)
    added = desk.post(f"{desk.url}/history", {"backtest_id": job["id"]})
    assert added == {"added": 280, "kept": 1, "first_origin": DATES[100], "last_origin": DATES[379]}
    assert desk.post(f"{desk.url}/history", {"backtest_id": job["id"]})["added"] == 0
    history, rows = desk.read("/history"), get(desk.client, f"/v1/backtests/{job['id']}/rows")
    assert history["var"] == rows["var"]["0.99"][:280] + published["var"]
    assert (history["outcome_date"][:280], history["source"][279:281]) == (
        rows["dates"][:280],
        ["backtest", "published"],
    )
    assert "from_backtest" in codes(history)
    assert "from_backtest" in codes(desk.read("/risk", as_of=DATES[200]))
    assert events(desk.client, "breach.recorded") == []
    for expected in job["result"]["levels"]:
        [found] = desk.read("/coverage", level=expected["level"])["rows"]
        # The last day's figure is the published one.
        assert {name: found[name] for name in EXACT} == pytest.approx({n: expected[n] for n in EXACT}, rel=0.01)
        assert (found["es_p"], found["from_backtest"]) == (pytest.approx(expected["es_p"], abs=0.02), 280)
    only = desk.read("/coverage", source="published")
    assert (only["totals"]["forecasts"], codes(only)) == (1, ["short_record"])
    assert desk.read("/coverage", side="short")["rows"][0]["left_out"] == 280


def test_a_backtest_of_something_else_gives_no_past(desk):
    other = create_series(desk.client)[1]["id"]
    for fields, words in [({"series_id": other}, "not of this series"), ({"horizon": 2}, "one period")]:
        body = {"backtest_id": backtest(desk, start=290, **fields)["id"]}
        assert words in problem(desk.client.post(f"{desk.url}/history", json=body), 422)


def test_a_short_position_is_breached_by_a_rise(desk):
    desk.close(381, 1.1)
    assert [desk.read("/coverage", side=side)["totals"]["violations"] for side in ("long", "short")] == [0, 1]
    assert desk.read("/history", side="short")["breach"][0]


def test_a_books_report_has_charts_loads_nothing_and_keeps_names_as_text(desk):
    desk.change(name="=<script>alert(1)</script>")
    desk.close(381, 0.9)
    desk.work()
    page = desk.client.get("/v1/ledger/coverage?format=html&tag=book")
    assert "default-src 'none'" in page.headers["Content-Security-Policy"]
    assert ("<script" in page.text, "=&lt;script&gt;" in page.text, "://" in page.text) == (False, True, False)
    assert (page.text.count("data:image/svg+xml"), DATES[381] in page.text) == (1, True)
    [line] = read_csv(desk.client.get("/v1/ledger/coverage?format=csv"))
    assert (line["name"][:2], line["violations"]) == ("'=", "1")
    assert get(desk.client, "/v1/ledger/coverage?tag=other")["rows"] == []
    assert "Of 0 forecasts" in desk.client.get("/v1/ledger/coverage?tag=other&format=html").text
