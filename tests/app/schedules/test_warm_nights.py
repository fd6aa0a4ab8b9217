"""A schedule's fits start from the last one, say so, and owe it nothing afterwards."""

from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import numpy as np
import pytest
from sqlalchemy import func, select, update

from tests.support.desk import ML, Desk
from tests.support.series import DATES, PRICES, append, get, rows
from volserve.app.fits import warm_starts
from volserve.app.fits.pruning import default_retention, prune_fits
from volserve.app.settings import Settings
from volserve.app.store.schema import migrate
from volserve.app.store.sharing import remove_unused
from volserve.app.store.tables import bundles, jobs, shared_arrays
from volserve.worker import scheduler

pytestmark = pytest.mark.long("postgres")
FIT = {"seed": 1}
TABLES = ("draws", "volatility", "volatility?kind=filtered", "returns", "risk", "diagnostics", "option-inputs")


@pytest.fixture
def desk(serve):
    return Desk(serve())


def night(desk, schedule, day=None):
    """The fit, after that day's close."""
    if day:
        append(desk.client, desk.url, rows(day, day + 1))
    row = desk.run(schedule)
    fit = get(desk.client, f"/v1/fits/{row['fit_id']}")
    assert (row["start"], desk.current) == (fit["result"]["start"]["kind"], fit["id"])
    assert get(desk.client, row["run"])["result"]["warm"] == (row["start"] == "warm")
    return fit


def tables_of(desk, fit):
    return {name: get(desk.client, f"/v1/fits/{fit['id']}/{name}") for name in TABLES}


def stored_bytes(desk):
    with desk.engine.connect() as connection:
        return sum(connection.scalar(select(func.sum(func.length(e.c.content)))) for e in (bundles, shared_arrays))


def test_a_warm_fit_is_whole_and_small_and_outlives_its_predecessors(desk):
    schedule = desk.schedule(fit=FIT)
    cold, size = night(desk, schedule), stored_bytes(desk)
    second, third = (night(desk, schedule, day) for day in (381, 382))
    assert stored_bytes(desk) - size < size
    assert "no earlier fit" in cold["result"]["start"]["reason"]
    start = third["result"]["start"]
    assert (start["kind"], start["cold_fit_id"], start["warm_fits"]) == ("warm", cold["id"], 2)

    tables, direct = tables_of(desk, third), desk.fit(seed=2)
    assert (tables["volatility"]["dates"], tables["returns"]) == (DATES[1:383], tables_of(desk, direct)["returns"])
    for name, ours in third["result"]["parameters"].items():
        theirs = direct["result"]["parameters"][name]
        assert np.mean(tables["draws"]["parameters"][name]) == pytest.approx(ours["estimate"])
        assert ours["estimate"] == pytest.approx(theirs["estimate"], abs=4 * np.hypot(ours["mcse"], theirs["mcse"]))

    desk.delete(f"/v1/fits/{cold['id']}")
    desk.delete(f"/v1/fits/{direct['id']}")
    prune_fits(desk.engine, datetime.now(UTC))
    remove_unused(desk.engine)
    assert get(desk.client, f"/v1/fits/{second['id']}")["pruned_at"]
    assert tables_of(desk, third) == tables
    assert night(desk, schedule, 383)["result"]["start"]["warm_fits"] == 3


def test_a_queued_fit_gives_the_same_numbers_whatever_becomes_of_its_predecessor(desk):
    kept, lost = (desk.schedule(fit=FIT) for _ in range(2))
    desk.run(kept)
    predecessor = desk.run(lost)["fit_id"]
    append(desk.client, desk.url, rows(381, 382))
    expected, run = desk.run(kept), desk.post(f"{lost}/run")
    desk.work(1)
    desk.delete(f"/v1/fits/{predecessor}")
    remove_unused(desk.engine)
    [row] = desk.finished(run)["result"]["rows"]
    assert (row["start"], row["var"], row["parameters"]) == ("warm", expected["var"], expected["parameters"])


def crash(desk, _schedule):
    append(desk.client, desk.url, {"dates": [DATES[382]], "prices": [0.85 * PRICES[381]]})


def correction(desk, _schedule):
    append(desk.client, desk.url, {"dates": [DATES[381]], "prices": [1.01 * PRICES[381]]}, correction=True)


def changed(**fields):
    return lambda desk, schedule: get(desk.client, schedule, "PATCH", json=fields)


@pytest.mark.parametrize("empty_engine", ["sqlite"], indirect=True)
@pytest.mark.parametrize(
    ("event", "reason"),
    [
        (crash, "The new returns"),
        (correction, "have changed"),
        (changed(start="cold"), "asks for cold"),
        (changed(fit={"seed": 2}), "other options"),
        (changed(fit=ML), "Only the default sampler"),
    ],
    ids=["crash", "correction", "asked", "seed", "ml"],
)
def test_it_falls_back_to_a_cold_fit_which_its_request_repeats(desk, event, reason):
    schedule = desk.schedule(fit=FIT)
    desk.run(schedule)
    assert night(desk, schedule, 381)["result"]["start"]["kind"] == "warm"
    event(desk, schedule)
    fit = night(desk, schedule)
    assert reason in fit["result"]["start"]["reason"]
    assert desk.fit(**fit["request"])["result"]["parameters"] == fit["result"]["parameters"]


@pytest.mark.parametrize("empty_engine", ["sqlite"], indirect=True)
def test_after_many_nights_it_samples_anew(desk, monkeypatch):
    monkeypatch.setattr(warm_starts, "MOST_WARM_FITS", 1)
    schedule = desk.schedule(fit=FIT)
    kinds = [night(desk, schedule, day)["result"]["start"]["kind"] for day in range(381, 385)]
    assert kinds == ["cold", "warm", "cold", "warm"]


def test_a_new_store_prunes_only_scheduled_fits_and_only_after_a_month(desk):
    schedule, own = desk.schedule(), desk.fit(**ML)["id"]
    old, recent, current = (desk.run(schedule)["fit_id"] for _ in range(3))

    class Later(datetime):
        @classmethod
        def now(cls, zone):
            return datetime.now(zone) + timedelta(31)

    with desk.engine.begin() as connection:
        connection.execute(update(jobs).where(jobs.c.id == recent).values(finished_at=Later.now(UTC)))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(scheduler, "datetime", Later)
        scheduler.Scheduler(desk.engine, SimpleNamespace(publish=lambda _: None), Settings())._prune()
    pruned = {each["id"] for each in get(desk.client, "/v1/fits")["items"] if each["pruned_at"]}
    assert pruned & {own, old, recent, current} == {old}


def test_an_upgraded_store_prunes_nothing_unasked(empty_engine):
    migrate(empty_engine, "0003")
    migrate(empty_engine)
    assert default_retention(empty_engine) is None
