"""The daily state: stored by a worker, and never served once it is out of date."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import select, update

from tests.support.desk import ML, Desk
from tests.support.files import as_csv
from tests.support.series import DATES, PRICES, append, get, rows
from volserve.app.series import daily, daily_store
from volserve.app.series.writing import Writer
from volserve.app.store.due import claim_due
from volserve.app.store.tables import daily_states, series

pytestmark = pytest.mark.long("postgres")
ROUTES = ("/risk", "/risk?level=0.975&level=0.95", "/risk?level=0.9&side=short", "/forecast")


@pytest.fixture
def desk(serve):
    desk = Desk(serve())
    desk.first = desk.fit(**ML)["id"]
    return desk


def answers(desk):
    [row] = get(desk.client, "/v1/series/book")["items"]
    return [row | {"age_seconds": None}, *(get(desk.client, f"{desk.url}{route}") for route in ROUTES)]


def stored_answers(desk):
    """They fail unless they come from the store."""
    desk.work()
    with pytest.MonkeyPatch.context() as patch:
        patch.delattr(daily, "follow")
        return answers(desk)


def test_after_each_kind_of_change_a_read_gives_at_once_what_the_worker_then_stores(desk):
    other = desk.fit(model={"leverage": True}, **ML)["id"]
    changes = [
        lambda: append(desk.client, desk.url, rows(381, 383)),
        lambda: append(desk.client, desk.url, {"dates": [DATES[382]], "prices": [PRICES[382] * 0.97]}, correction=True),
        lambda: desk.post(f"{desk.url}/adjustments", {"date": DATES[382], "kind": "skip"}),
        lambda: desk.change(pinned_fit_id=desk.first),
        lambda: desk.change(pinned_fit_id=None),
        lambda: desk.delete(f"/v1/fits/{other}"),
    ]
    before = stored_answers(desk)
    for change in changes:
        change()
        at_once = answers(desk)
        assert at_once[0]["var"] == at_once[1]["rows"][0]["var"] != before[0]["var"]
        assert (before := stored_answers(desk)) == at_once


def test_the_stored_levels_are_those_that_a_request_would_compute(desk):
    append(desk.client, desk.url, rows(381, 383))
    desk.work()
    stored, computed = (desk.read("/risk", level=levels) for levels in ([0.99, 0.95], [0.99, 0.95, 0.9]))
    assert stored == computed | {"rows": computed["rows"][:2]}


def test_a_change_of_schedule_or_of_version_is_found_without_being_told(desk):
    schedule = desk.schedule(fit={"model": {"leverage": True}, **ML})
    desk.run(schedule)
    get(desk.client, schedule, "PATCH", json={"official": False})
    expected = answers(desk)
    assert expected[0]["fit_id"] == desk.first
    for outdated in ({}, {"engine_version": "earlier", "book_row": {"var": 1.0}}):
        with desk.engine.begin() as connection:
            connection.execute(update(daily_states).values(outdated or {"fit_id": daily_states.c.fit_id}))
        assert answers(desk) == expected
        daily_store.mark_outdated(desk.engine)
        assert stored_answers(desk) == expected


def test_a_close_that_comes_while_the_state_is_made_keeps_the_series_due(desk):
    append(desk.client, desk.url, rows(381, 382))
    [claim] = claim_due(desk.engine, series, 5)
    assert claim_due(desk.engine, series, 5) == []
    append(desk.client, desk.url, rows(382, 383))
    daily_store.settle_claims(desk.engine, [daily_store.Update(claim)])
    assert stored_answers(desk)[0]["last_date"] == DATES[382]


def test_an_append_writes_only_its_own_rows(desk):
    def stored():
        with desk.engine.connect() as connection:
            return connection.execute(select(series.c.shared_id, series.c.content)).one()

    before = stored()
    append(desk.client, desk.url, rows(381, 382))
    assert (stored().shared_id, len(stored().content) < 400) == (before.shared_id, True)


@pytest.mark.parametrize("route", ["observations", "book"])
def test_an_append_holds_no_lock_while_it_computes_and_starts_again_if_overtaken(desk, monkeypatch, route):
    appended, overtakers = Writer.appended, [rows(381, 382)]

    def overtaken(*arguments, **options):
        if overtakers:
            with ThreadPoolExecutor(1) as pool:
                pool.submit(append, desk.client, desk.url, overtakers.pop()).result(30)
        return appended(*arguments, **options)

    monkeypatch.setattr(Writer, "appended", overtaken)
    file = as_csv([["date", desk.read()["name"]], [DATES[382], PRICES[382]]])
    get(desk.client, f"{desk.url}/observations" if route == "observations" else "/v1/series/book", "POST", content=file)
    assert desk.read("/returns")["dates"] == DATES[1:383]
