"""A series' limits. A portfolio's are tested with its ledger."""

import pytest

from tests.support.desk import Desk
from tests.support.fits import RETURNS, problem, read_csv
from tests.support.series import DATES, events, get

pytestmark = pytest.mark.long("postgres")


def uses(desk):
    return get(desk.client, "/v1/limits")["items"]


def test_a_limit_is_held_against_what_risk_gives(desk):
    asked = [{"level": 0.975, "horizon": 2}, {"position": -1e6}]
    desk.change(limits=[{"amount": 1.0, "measure": "es", **asked[0]}, {"amount": 1e6, **asked[1]}])
    first, second = (desk.read("/risk", **each)["rows"][0] for each in asked)
    assert [(e["value"], e["status"], e["side"]) for e in uses(desk)] == [
        (first["es"], "exceeded", "long"),
        (second["money_var"], "ok", "short"),
    ]
    assert (
        float(read_csv(desk.client.get("/v1/limits?format=csv&series_id=ACME"))[1]["use"]) == second["money_var"] / 1e6
    )


def test_each_change_of_status_is_one_event_and_a_past_day_keeps_its_limit(desk):
    var = desk.read("/risk")["rows"][0]["var"]
    for amount in (2 * var, var / 0.9, var, 0.99 * var, 0.5 * var):
        desk.change(limits=[{"amount": amount}])
        desk.work()
    desk.close(381)
    desk.change(limits=[{"amount": 100.0}])
    desk.work()
    desk.delete(f"/v1/fits/{desk.first}")
    desk.work()
    kinds = [each["type"].removeprefix("limit.") for each in events(desk.client) if each["type"].startswith("limit")]
    assert kinds == ["warning", "exceeded", "cleared", "unknown"]
    assert "no current fit" in uses(desk)[0]["reason"]
    [row] = get(desk.client, "/v1/series/book", params={"as_of": DATES[380]})["items"]
    assert row["limits"][0]["use"] == 2
    desk.change(ended=True)
    assert uses(desk) == []


def test_a_limit_that_could_not_be_checked_is_refused(serve):
    desk = Desk(serve(), {"returns": RETURNS})
    for limits, words in [
        ([{"amount": 1, "position": 5}], "Declare the series' `unit`"),
        ([{"amount": 1}, {"amount": 2}], "two limits on the 99% VaR"),
        ([{"amount": 1, "level": 99}], "0.99"),
        ([{"amount": 1, "tag": "a"}], "Unknown field `tag`"),
        ([{"amount": 1, "horizon": each} for each in range(1, 8)], "different pairs"),
    ]:
        assert words in problem(desk.client.patch(desk.url, json={"limits": limits}), 422)
    assert desk.read()["limits"] == []
