"""A series' current fit, made again on today's data."""

import numpy as np
import pytest
from sqlalchemy import delete

from tests.support.desk import ML, WEEKLY, Desk
from tests.support.fits import RETURNS, problem
from tests.support.series import DATES, PRICES, append, codes, get, rows
from volserve.app.fits.asked import ASKED_BUNDLE
from volserve.app.store.tables import bundles

pytestmark = pytest.mark.long("postgres")


@pytest.fixture
def desk(serve):
    return Desk(serve())


def test_a_refit_takes_a_scheduled_fits_place_and_clears_refit_due(desk):
    schedule = desk.schedule(fit={"model": {"errors": "t"}, "seed": 1})
    desk.run(schedule)
    append(desk.client, desk.url, {"dates": [DATES[380]], "prices": [PRICES[380] * 0.98]}, correction=True)
    append(desk.client, desk.url, rows(381, 390))
    [due] = (each for each in desk.read("/risk")["warnings"] if each["code"] == "refit_due")
    assert f"POST {desk.url}/refit" in due["message"]
    answer = desk.client.post(f"{desk.url}/refit", json={})
    assert (answer.status_code, answer.headers["Location"]) == (202, f"/v1/fits/{answer.json()['id']}")
    refit = desk.finished(answer.json())
    assert (refit["request"]["model"]["errors"], refit["result"]["last_date"]) == ("t", DATES[389])
    desk.fit(**ML)
    assert (desk.current, desk.read("/latest-fit")["chosen_as"]) == (refit["id"], "scheduled")
    assert "refit_due" not in codes(desk.read("/risk"))
    assert desk.run(schedule)["fit_id"] == desk.current


def test_a_refit_leaves_with_the_schedule_that_it_stands_for(desk):
    by_hand, schedule = desk.fit(**ML)["id"], desk.schedule()
    desk.run(schedule)
    desk.refit()
    get(desk.client, schedule, "PATCH", json={"official": False})
    assert desk.current == by_hand


def test_the_pin_moves_once_the_refit_has_converged(desk):
    schedule = desk.schedule()
    old, newer = (desk.run(schedule)["fit_id"] for _ in range(2))
    desk.change(pinned_fit_id=old)
    _, second = (desk.post(f"{desk.url}/refit") for _ in range(2))
    assert desk.current == old
    desk.work()
    assert desk.read()["pinned_fit_id"] == desk.current == second["id"]
    desk.change(pinned_fit_id=None)
    assert desk.current == newer


def test_the_pin_stays_if_the_refit_does_not_converge_or_the_user_has_moved_it(desk):
    short, other, third = (desk.fit(**each)["id"] for each in ({"draws": 80, "seed": 1}, ML, ML))
    desk.change(pinned_fit_id=short)
    assert (desk.refit()["result"]["converged"], desk.current) == (False, short)
    desk.change(pinned_fit_id=other)
    refit = desk.post(f"{desk.url}/refit")
    desk.change(pinned_fit_id=third)
    assert (desk.finished(refit)["result"]["converged"], desk.current) == (True, third)


@pytest.mark.parametrize(
    "options",
    [
        ML | {"from_date": DATES[20], "unit": "decimal", "tick": 1e-5, "periods_per_year": 260, "seed": 3},
        ML | {"prefilter": True, "prefilter_lags": 2, "fixed": {"phi": 0.9}, "seed": 3},
        WEEKLY | {"week_ends_on": "wednesday", "priors": {"mu": {"family": "normal", "mean": 1, "sd": 2}}},
    ],
)
def test_a_refit_is_the_same_request_sent_today(desk, options):
    desk.change(pinned_fit_id=desk.fit(**options, to_date=DATES[350])["id"])
    append(desk.client, desk.url, rows(381))
    refit, again = desk.refit(), desk.fit(**options)
    assert refit["request"] == again["request"]
    assert refit["result"]["parameters"] == again["result"]["parameters"]
    assert desk.current == refit["id"]


@pytest.mark.parametrize("is_of_first_release", [False, True])
def test_defaults_are_found_from_todays_data(serve, is_of_first_release):
    """The returns were first sent a hundred times too small, and so were taken as decimal."""
    desk = Desk(serve(), {"dates": DATES[:300], "returns": (np.array(RETURNS) / 100).tolist()})
    own = {"seed": 1, "priors": {"phi": {"family": "beta", "a": 30, "b": 2}}}
    old = desk.fit(**own)
    if is_of_first_release:
        with desk.engine.begin() as connection:
            connection.execute(delete(bundles).where(bundles.c.name == ASKED_BUNDLE))
    append(desk.client, desk.url, {"dates": DATES[:300], "returns": RETURNS}, correction=True)
    desk.change(periods_per_year=365)
    refit = desk.refit()
    assert (refit["result"]["unit"], refit["result"]["unit_assumed"]) == ("percent", True)
    assert refit["request"]["priors"]["mu"]["mean"] == pytest.approx(
        old["request"]["priors"]["mu"]["mean"] + np.log(1e4)
    )
    assert refit["request"] == desk.fit(**own)["request"]


def test_the_prefilters_order_is_chosen_again(serve):
    desk = Desk(serve(), {"dates": DATES[:300], "returns": RETURNS}, unit="percent")
    old = desk.fit(**ML, prefilter=True)
    smoothed = np.convolve(RETURNS, 0.6 ** np.arange(20))[:300].tolist()
    append(desk.client, desk.url, {"dates": DATES[:300], "returns": smoothed}, correction=True)
    desk.change(pinned_fit_id=old["id"])
    assert (old["request"]["prefilter_lags"], desk.refit()["request"]["prefilter_lags"]) == (0, 1)


def test_a_refit_needs_a_fit_takes_no_options_and_can_be_retried(desk):
    url, key = f"{desk.url}/refit", {"Idempotency-Key": "once"}
    assert "no current fit" in problem(desk.client.post(url), 404)
    desk.fit(**ML)
    assert "`model`" in problem(desk.client.post(url, json={"model": {"errors": "t"}}), 422)
    first = desk.finished(desk.post(url, headers=key))
    assert desk.post(url, {}, headers=key)["id"] == first["id"]
