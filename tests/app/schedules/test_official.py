"""Which of its schedules' fits a series answers from."""

import pytest

from tests.support.desk import ML, WEEKLY, Desk
from tests.support.fits import TRUTH
from tests.support.series import DATES, PRICES, get

pytestmark = pytest.mark.long("postgres")


@pytest.fixture
def desk(serve):
    return Desk(serve())


def test_a_weekly_schedule_and_a_challenger_leave_the_daily_figure(desk):
    official = desk.run(desk.schedule())
    weekly = desk.run(desk.schedule(fit=WEEKLY))
    challenger = desk.run(desk.schedule(fit={"method": "qml"}, official=False))
    desk.fit(**ML)
    assert [row["became_current"] for row in (official, weekly, challenger)] == [True, False, False]
    assert (desk.current, desk.read("/latest-fit")["chosen_as"]) == (official["fit_id"], "scheduled")
    assert desk.read("/risk")["rows"][0]["var"] == pytest.approx(official["var"])


def test_a_resampled_fit_serves_only_until_there_is_one_at_the_series_own_frequency(desk):
    schedule = desk.schedule(fit=WEEKLY)
    assert desk.run(schedule)["fit_id"] == desk.current
    daily = desk.fit(**ML)["id"]
    assert (desk.run(schedule)["became_current"], desk.current) == (False, daily)


def test_weekly_sampling_of_a_weekly_series_is_its_own_frequency(serve):
    fridays = {"dates": DATES[4::5], "prices": PRICES[4::5]}
    desk = Desk(serve(), fridays)
    assert desk.fit(seed=1)["id"] == desk.current
    assert desk.run(desk.schedule(fit=WEEKLY))["fit_id"] == desk.current


def test_the_flag_and_a_deletion_bring_the_right_fit_back(desk):
    first, second = desk.schedule(), desk.schedule(fit={"method": "qml"})
    older, by_hand, newer = desk.run(first)["fit_id"], desk.fit(**ML)["id"], desk.run(second)["fit_id"]
    assert desk.current == newer
    for official, expected in ((False, older), (True, newer), (False, older)):
        assert get(desk.client, second, "PATCH", json={"official": official})["official"] is official
        assert desk.current == expected
    assert get(desk.client, second, "PATCH", json={"name": "rival"})["official"] is False
    desk.delete(first)
    assert (desk.current, desk.read("/latest-fit")["chosen_as"]) == (by_hand, "latest")
    desk.delete(second)
    assert (desk.current, get(desk.client, "/v1/schedules")["items"]) == (by_hand, [])


def test_a_challenger_that_is_deleted_during_its_run_stays_one(desk):
    schedule = desk.schedule(official=False)
    run = desk.post(f"{schedule}/run")
    desk.delete(schedule)
    [row] = desk.finished(run)["result"]["rows"]
    assert (row["status"], row["became_current"], desk.current) == ("succeeded", False, None)


@pytest.mark.parametrize(
    ("fit", "is_whole"),
    [
        (ML, True),
        (ML | {"from_date": DATES[0]}, True),
        (ML | {"from_date": DATES[50]}, False),
        ({"fixed": TRUTH}, False),
    ],
)
def test_a_deleted_schedules_fit_ranks_as_one_made_by_hand(desk, fit, is_whole):
    by_hand, schedule = desk.fit(**ML)["id"], desk.schedule(fit=fit)
    scheduled = desk.run(schedule)["fit_id"]
    assert desk.current == scheduled
    desk.delete(schedule)
    assert desk.current == (scheduled if is_whole else by_hand)


def test_a_fit_that_has_not_converged_leaves_the_last_one(desk):
    good = desk.run(desk.schedule())["fit_id"]
    [row] = desk.finished(desk.post(f"{desk.schedule(fit={'draws': 80, 'seed': 1})}/run"))["result"]["rows"]
    assert ("not_converged" in row["flags"], row["became_current"], desk.current) == (True, False, good)


def test_a_comparisons_chosen_fit_follows_its_schedules_flag(desk):
    by_hand = desk.fit(**ML)["id"]
    schedule = desk.schedule(comparison={"models": [{}, {"errors": "t"}], "seed": 1}, official=False)
    row = desk.run(schedule)
    assert (row["became_current"], desk.current) == (False, by_hand)
    get(desk.client, schedule, "PATCH", json={"official": True})
    assert desk.current == row["fit_id"]


def test_a_pin_outranks_the_official_schedule(desk):
    pinned = desk.run(desk.schedule(official=False))["fit_id"]
    desk.change(pinned_fit_id=pinned)
    official = desk.run(desk.schedule())
    assert (official["became_current"], desk.current) == (False, pinned)
    desk.change(pinned_fit_id=None)
    assert desk.current == official["fit_id"]
