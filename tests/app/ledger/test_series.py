"""A series' ledger holds what /risk gave, whoever was first, and never changes it."""

import math

import pytest
from sqlalchemy import exc, func, select

from tests.support.desk import ML, WEEKLY, Desk
from tests.support.fits import TRUTH, problem, read_csv
from tests.support.series import DATES, PRICES, append, codes, events, get, rows
from volserve.app.context import Stores
from volserve.app.ledger import catching_up, of_series, posting
from volserve.app.series.daily_store import settle_claims
from volserve.app.series.overview_results import OverviewRow
from volserve.app.store.due import claim_due
from volserve.app.store.tables import daily_states, ledger, series

pytestmark = pytest.mark.long("postgres")


def var(desk, **params):
    return desk.read("/risk", **params)["rows"][0]["var"]


def stored(desk, *columns):
    with desk.engine.connect() as connection:
        return connection.execute(select(*ledger.c[columns]).order_by(ledger.c.origin, ledger.c.revision)).all()


def test_what_was_read_is_kept_with_its_outcome_although_no_worker_ran(desk):
    reported = [desk.read("/risk")]
    for day, move in ((381, None), (382, 0.9), (383, None)):
        desk.close(day, move)
        reported.append(desk.read("/risk"))
    history, closes = desk.read("/history"), [*PRICES[380:382], 0.9 * PRICES[381], PRICES[383]]
    assert history["origin"] == DATES[380:384]
    assert history["var"] == [each["rows"][0]["var"] for each in reported]
    assert history["realised"][:3] == pytest.approx([100 * math.log(closes[k + 1] / closes[k]) for k in range(3)])
    assert (history["breach"], history["realised"][3]) == ([False, True, False, None], None)
    assert {*history["source"], *history["fit_id"]} == {"published", desk.first}
    for day, answer in zip(DATES[380:], reported, strict=False):
        assert desk.read("/risk", as_of=day) == answer | {"update": None}
    [breach] = events(desk.client, "breach.recorded")
    assert [breach["data"][name] for name in ("id", "origin", "date")] == [desk.id, *DATES[381:383]]
    assert read_csv(desk.client.get(f"{desk.url}/history?format=csv&last=3"))[0]["breach"] == "True"


def test_an_origin_that_was_passed_unread_gets_the_figure_that_it_would_have_had(serve):
    service = serve()
    eager, lazy = Desk(service), Desk(service)
    for each in (eager, lazy):
        each.fit(seed=1, **ML)
    for day in range(381, 385):
        eager.close(day)
        eager.work()
    append(lazy.client, lazy.url, rows(381, 385))
    lazy.work()
    assert len(stored(lazy, "origin")) == 10
    seen, unseen = eager.read("/history"), lazy.read("/history")
    assert (unseen["var"], unseen["realised"]) == (seen["var"], seen["realised"])
    assert unseen["source"] == ["published", "late", "late", "late", "published"]
    assert codes(lazy.read("/risk", as_of=DATES[382])) == ["recorded_late"]


def test_a_late_entry_never_comes_from_a_fit_that_saw_its_outcome(desk):
    append(desk.client, desk.url, rows(381, 384))
    second = desk.post("/v1/fits", {"series_id": desk.id, **ML})["id"]
    # The workers are kept from the series until the fit has ended.
    claim_due(desk.engine, series, 1)
    desk.work()
    assert desk.read("/history")["fit_id"] == [desk.first] * 3 + [second]


def test_a_fit_that_no_worker_has_recorded_is_recorded_before_the_next_close(desk):
    other = desk.fit(fixed=TRUTH)["id"]
    desk.change(pinned_fit_id=other)
    desk.close(381)
    assert desk.read("/history")["fit_id"] == [other, other]


def test_a_refit_or_a_correction_adds_a_revision_and_changes_no_figure(desk):
    second = desk.fit(model={"leverage": True}, **ML)["id"]
    desk.close(381, 0.9)
    desk.work()
    before = stored(desk, "origin", "revision", "fit_id", "figures", "realised", "recorded_at")
    desk.close(381, correction=True)
    desk.work()
    assert set(before) < set(stored(desk, "origin", "revision", "fit_id", "figures", "realised", "recorded_at"))
    every, last = desk.read("/history", revisions=True), desk.read("/history")
    assert every["reason"] == ["new", "fit", "outcome", "new", "figures"]
    assert every["breach"] == [None, True, False, None, None]
    assert (last["revision"], last["fit_id"][0], last["var"][0]) == ([3, 2], second, every["var"][1])
    assert [each["type"] for each in events(desk.client)[-2:]] == ["breach.recorded", "breach.withdrawn"]
    desk.change(name="renamed")
    assert desk.read("/history", revisions=True) == every


def test_an_adjustment_or_a_removed_date_revises_the_outcome(desk):
    desk.close(381, 0.5)
    assert desk.read("/history")["breach"][0]
    desk.post(f"{desk.url}/adjustments", {"date": DATES[381], "kind": "split", "ratio": 2})
    assert desk.read("/history")["realised"][0] == pytest.approx(0, abs=1e-9)
    append(desk.client, desk.url, {"dates": [DATES[381]], "prices": [None]}, correction=True)
    assert desk.read("/history")["outcome_date"] == [None, None]


def test_entries_outlive_their_fit_and_their_series(desk):
    reported = var(desk)
    desk.delete(f"/v1/fits/{desk.first}")
    desk.close(381, 0.9)
    assert (desk.read("/history")["breach"], var(desk, as_of=DATES[380])) == ([True], reported)
    desk.delete(desk.url)
    assert desk.read("/coverage")["rows"][0]["violations"] == 1
    [row] = get(desk.client, "/v1/series/book", params={"as_of": DATES[380], "tag": "book"})["items"]
    assert (row["name"], row["var"]) == ("ACME", reported)
    problem(desk.client.get("/v1/series/ACME/history"), 404)


def test_an_entry_its_state_and_its_event_are_stored_together_or_not_at_all(desk, monkeypatch):
    def counts():
        with desk.engine.connect() as connection:
            return connection.scalar(select(func.count()).select_from(ledger)), connection.scalar(
                select(daily_states.c.series_updated_at)
            )

    def fail(*_):
        raise exc.OperationalError("", None, Exception("The disk is full"))

    desk.close(381, 0.9)
    before = counts()
    with monkeypatch.context() as patch:
        patch.setattr(posting, "emit", fail)
        unrecorded = var(desk)
    assert (counts(), events(desk.client, "breach.recorded")) == (before, [])
    desk.work()
    assert (desk.read("/history")["var"][1], len(events(desk.client, "breach.recorded"))) == (unrecorded, 1)


def test_an_update_that_was_overtaken_is_dropped(desk):
    desk.close(381, 0.9)
    [claim] = claim_due(desk.engine, series, 1)
    slow = of_series.update_of(Stores(desk.engine, claim.team_id), claim)
    desk.close(381, correction=True)
    corrected = var(desk)
    assert settle_claims(desk.engine, [slow]) == [desk.id]
    assert (stored(desk, "var")[-1][0], events(desk.client, "breach.recorded")) == (corrected, [])


def test_a_read_that_is_overtaken_starts_again(desk, monkeypatch):
    def overtaken(engine, updates):
        monkeypatch.undo()
        desk.close(381, 0.99, correction=True)
        desk.work()
        return settle_claims(engine, updates)

    desk.close(381)
    monkeypatch.setattr(catching_up, "settle_claims", overtaken)
    assert var(desk) == stored(desk, "var")[-1][0]
    assert len(stored(desk, "var")) == 2


def test_a_past_book_is_the_book_of_its_day_at_any_recorded_level_and_side(desk):
    def book(**params):
        [row] = get(desk.client, "/v1/series/book", params=params)["items"]
        assert OverviewRow.model_validate(row).model_dump() == row
        return row | {"age_seconds": None, "new_returns": None}

    desk.change(limits=[{"amount": 3}])
    questions, then = [{}, {"level": [0.975, 0.95], "side": "short"}], {}
    for day in (381, 382, 383):
        desk.close(day, 0.95 if day == 382 else None)
        then[day] = [book(**each) for each in questions]
    assert [book(as_of=DATES[382], **each) for each in questions] == then[382]
    assert (then[382][0]["breach"], then[383][0]["change"]["since"]) == (True, DATES[382])
    assert then[383][0]["change"]["var"] == then[383][0]["var"] - then[382][0]["var"]
    assert get(desk.client, "/v1/series/book", params={"as_of": DATES[379]})["items"] == []
    assert codes(book(as_of=DATES[383], horizon=5))[-1] == "not_recorded"
    asked = {"level": [0.9, 0.99], "horizon": [2, 1], "side": "short"}
    assert book(**asked)["risk"] == [
        {name: each[name] for name in ("level", "horizon", "var", "es")} for each in desk.read("/risk", **asked)["rows"]
    ]
    [line] = read_csv(desk.client.get("/v1/series/book", params=asked | {"format": "csv"}))
    assert float(line["var"]) == float(line["var_0.9_2"]) == var(desk, **asked)


def test_what_a_schedule_reported_can_be_read_as_of_its_day(desk):
    row = desk.run(desk.schedule(risk={"levels": [0.98], "horizons": [3], "side": "short"}))
    assert (row["side"], row["var"]) == ("short", var(desk, side="short"))
    assert row["risk"][0]["var"] == var(desk, side="short", level=0.98, horizon=3)
    desk.close(381)
    assert var(desk, as_of=DATES[380], side="short", level=0.98, horizon=3) == row["risk"][0]["var"]


@pytest.mark.parametrize(
    ("query", "status", "words"),
    [
        ("as_of=2019-01-01", 404, f"begins on {DATES[380]}"),
        ("as_of=yesterday", 422, "no date"),
        ("as_of=9999-12-31&horizon=10", 422, "It has 0.95 over 1"),
        ("as_of=2030-01-01&position=5", 422, "no `position`"),
    ],
)
def test_what_was_never_reported_is_refused(desk, query, status, words):
    assert words in problem(desk.client.get(f"{desk.url}/risk?{query}"), status)
    assert codes(desk.read("/risk", as_of="2030-01-01")) == ["earlier_origin"]


def test_a_weekly_fit_is_held_against_the_weeks_return(serve):
    desk = Desk(serve())
    desk.run(desk.schedule(fit=WEEKLY | ML))
    append(desk.client, desk.url, rows(381, 387))
    history = desk.read("/history")
    assert (history["origin"], history["period"]) == ([DATES[379], DATES[384]], ["week"] * 2)
    assert history["realised"][0] == pytest.approx(100 * math.log(PRICES[384] / PRICES[379]))


def test_bars_are_kept_by_their_time_and_an_undated_series_says_that_it_has_no_ledger(serve):
    service, times = serve(), [f"{day}T{hour}:30:00-05:00" for day in DATES[:80] for hour in range(10, 15)]
    bars, undated = Desk(service, {"dates": times[:392], "prices": PRICES[:392]}), Desk(service, {"prices": PRICES})
    for each in (bars, undated):
        each.fit(**ML)
    append(bars.client, bars.url, {"dates": times[392:397], "prices": PRICES[392:397]})
    assert bars.read("/history")["origin"] == times[391:397]
    for moment, origin in {DATES[78]: 394, f"{DATES[78]}T13:00": 392, times[393]: 393}.items():
        assert bars.read("/risk", as_of=moment)["origin"] == times[origin]
    assert codes(undated.read("/history")) == ["undated"]


def test_the_pages_of_the_whole_ledger_hold_each_entry_once(desk, serve):
    other = Desk(serve(), name="=other")
    other.fit(**ML)
    for each in (desk, other):
        append(each.client, each.url, rows(381, 383))
    desk.close(383, 0.9)
    desk.work()
    found, cursor = [], {}
    while cursor.get("cursor", True):
        page = get(desk.client, "/v1/ledger", params={"limit": 3} | cursor)
        found, cursor = found + page["items"], {"cursor": page["next"]}
    assert [(each["origin"], each["name"]) for each in found] == [
        (DATES[383], "ACME"),
        *((DATES[day], name) for day in (382, 381, 380) for name in ("=other", "ACME")),
    ]
    assert [each["name"] for each in read_csv(desk.client.get("/v1/ledger?format=csv"))][:2] == ["ACME", "'=other"]
    for query, count in {"tag=book": 4, "breaches=true": 1, f"series_id=ACME&to_date={DATES[381]}": 2}.items():
        assert len(get(desk.client, f"/v1/ledger?{query}")["items"]) == count
