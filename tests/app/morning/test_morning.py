"""What needs attention, and what does not."""

from datetime import UTC, date, datetime, timedelta

import pytest
from sqlalchemy import update

from tests.support.desk import ML, Desk
from tests.support.fits import problem, read_csv
from tests.support.series import DATES, PRICES, append, events, get, rows
from volserve.app.morning.of_dates import lagging, of_book
from volserve.app.schedules.watching import announce_overdue_runs
from volserve.app.store.tables import schedules

pytestmark = pytest.mark.long("postgres")


def morning(desk, day=None, **params):
    return get(desk.client, "/v1/morning", params=params | ({"business_date": DATES[day]} if day else {}))


def concerns(answer):
    return {(each["name"], each["code"]) for each in answer["items"] if each["severity"] != "notice"}


def metric(desk, name):
    [line] = (each for each in desk.client.get("/metrics").text.splitlines() if each.startswith(f"volserve_{name}"))
    return float(line.split()[-1])


def test_a_quiet_morning_a_troubled_one_and_the_same_one_later(serve):
    service = serve()
    desks = {name: Desk(service, name=name, tag="book") for name in ("calm", "fallen", "risen", "late", "frozen")}
    desk = desks["calm"]
    desk.run(desk.schedule(tags=["book"], fit={"method": "ml", "seed": 1}))
    assert (morning(desk, 380)["status"], concerns(morning(desk, 380))) == ("ok", set())
    assert {code for _, code in concerns(morning(desk))} == {"stale", "no_closes"}
    desks["fallen"].change(limits=[{"amount": 1.3 * desk.read("/risk")["rows"][0]["var"]}])
    for name, each in desks.items():
        append(each.client, each.url, rows(381, 385) | ({"prices": [PRICES[380]] * 4} if name == "frozen" else {}))
    for name, move in {"calm": None, "fallen": 0.94, "risen": 1.06}.items():
        desks[name].close(385, move)
    append(desk.client, desks["frozen"].url, {"dates": [DATES[385]], "prices": [PRICES[380]]})
    troubled = morning(desk, 385)
    assert concerns(troubled) == {
        *(("fallen", code) for code in ("breach", "limit_exceeded", "sharp_move", "refit_due")),
        *(("risen", "sharp_move"), ("late", "behind"), ("frozen", "frozen")),
    }
    assert (troubled["status"], troubled["items"][0]["code"]) == ("critical", "limit_exceeded")
    assert troubled["book"] == {"series": 5, "up_to_date": 4, "behind": 1, "without_figures": 0}
    for each in desks.values():
        append(each.client, each.url, rows(386, 388))
    assert concerns(morning(desk, 385)) == concerns(troubled)
    assert concerns(morning(desk, 380)) == set()
    assert concerns(morning(desk, 385, tag="typo")) == {("the book", "no_series")}
    assert read_csv(desk.client.get(f"/v1/morning?business_date={DATES[385]}&format=csv"))[0]["name"] == "fallen"


def test_a_run_that_estimated_nothing_keeps_its_status_and_is_a_failure_everywhere_else(serve):
    desk = Desk(serve(), rows(0, 30), name="short")
    schedule = desk.schedule(name="night")
    assert "No run" in problem(desk.client.get(f"{schedule}/report"), 404)
    run = desk.finished(desk.post(f"{schedule}/run"))
    assert [get(desk.client, f"{schedule}/report")[name] for name in ("run_id", "outcome", "failed")] == [
        run["id"],
        "failed",
        1,
    ]
    assert [each["type"] for each in events(desk.client)] == ["run.failed"]
    assert concerns(morning(desk, 29)) == {("night", "run_failed"), ("short", "fit_failed"), ("short", "no_figures")}
    assert metric(desk, 'run_rows_total{outcome="failed"}') == 1
    never = metric(desk, "schedule_last_good_run_age")
    append(desk.client, desk.url, rows(30, 381))
    desk.finished(desk.post(f"{schedule}/run", params={"business_date": DATES[380]}))
    [row] = read_csv(desk.client.get(f"{schedule}/report?format=csv"))
    assert (row["flags"], morning(desk, 380)["status"]) == ("", "ok")
    made = datetime.fromisoformat(get(desk.client, schedule)["created_at"])
    assert metric(desk, "schedule_last_good_run_age") < (datetime.now(UTC) - made).total_seconds() - never
    age = datetime.now(UTC) - datetime.fromisoformat(f"{DATES[380]}T00:00Z")
    assert metric(desk, 'data_age_seconds{series="oldest",tag=""}') == pytest.approx(age.total_seconds(), abs=60)


def test_a_run_is_overdue_once_whether_it_never_began_or_never_ended(serve):
    desk = Desk(serve())
    desk.fit(**ML)
    unstarted, slow = desk.schedule(name="unstarted"), desk.schedule(name="slow", overdue_after_minutes=1e-6)
    for minutes, overdue in ((59, []), (61, ["unstarted"]), (None, ["unstarted", "slow"])):
        if minutes:
            with desk.engine.begin() as connection:
                own = update(schedules).where(schedules.c.id == unstarted[-32:])
                connection.execute(own.values(next_run_at=datetime.now(UTC) - timedelta(minutes=minutes)))
        else:
            desk.post(f"{slow}/run")
        announce_overdue_runs(desk.engine)
        announce_overdue_runs(desk.engine)
        assert [each["data"]["name"] for each in events(desk.client, "run.overdue")] == overdue
        assert concerns(morning(desk, 380)) == {(name, "run_overdue") for name in overdue}
        assert metric(desk, "runs_overdue") == len(overdue)


@pytest.mark.parametrize(
    ("last_days", "expected", "behind", "is_silent"),
    [
        # 1 March 2024 was a Friday. A market that trades at weekends leaves nobody behind.
        ([1, 3, 3], 1, [], False),
        # A feed that broke off early is not outvoted by the series that it missed.
        ([5, 4, 4], 5, [1, 2], False),
        # Asia has closed today, and the others cannot have.
        ([5, 4, 4], 4, [], False),
        ([5, 5, 4], 4, [2], False),
        ([4, 4, 4], 5, [], True),
    ],
)
def test_a_series_is_behind_only_if_its_book_has_a_close_that_it_should_have(last_days, expected, behind, is_silent):
    book = [
        {"last_date": f"2024-03-0{day}", "periods_per_year": 252, "tags": [], "k": k} for k, day in enumerate(last_days)
    ]
    book.append({"last_date": "2024-02-29", "periods_per_year": 12, "tags": []})
    day = date(2024, 3, expected)
    assert [row["k"] for row, _ in lagging(book, day, day + timedelta(1))] == behind
    assert bool(list(of_book(book, day))) == is_silent
