"""The first release ranked every scheduled fit alike, and did not note its schedule."""

from sqlalchemy import delete, select, text, update

from tests.promises.test_stores import load_sample
from tests.support.desk import ML, WEEKLY, Desk
from tests.support.fits import TRUTH
from tests.support.in_process import InProcess
from tests.support.jobs import first_format
from tests.support.series import DATES, get
from volserve.app.access.records import FIRST_TEAM
from volserve.app.fits.asked import ASKED_BUNDLE
from volserve.app.jobs import kinds
from volserve.app.series.store import SeriesStore
from volserve.app.store.schema import migrate
from volserve.app.store.tables import REVISION, bundles, jobs, schedules, series

ADDED = {"jobs": ("scheduled_by", "refit_of", "became_current"), "schedules": ("deleted_at",), "series": ("ended",)}
SCHEDULED = 2


def upgrade_from_the_first_release(engine):
    """The store is first put as that release would have left it."""
    store = SeriesStore(engine, FIRST_TEAM)
    stored = store.with_histories([each.id for each in store.page(limit=100)])
    with engine.begin() as connection:
        for series_id, (_, history) in stored.items():
            old = {"content": first_format(history.to_bundle()), "shared_id": None}
            connection.execute(update(series).where(series.c.id == series_id).values(old))
        is_scheduled = jobs.c.scheduled_by.is_not(None) & (jobs.c.kind == kinds.FIT)
        connection.execute(
            update(jobs).where((jobs.c.standing != 1) | (jobs.c.kind != kinds.FIT)).values(standing=None)
        )
        connection.execute(update(jobs).where(is_scheduled).values(standing=SCHEDULED))
        connection.execute(delete(bundles).where(bundles.c.name == ASKED_BUNDLE))
        connection.execute(delete(schedules).where(schedules.c.deleted_at.is_not(None)))
        for schedule_id, definition in connection.execute(select(schedules.c.id, schedules.c.definition)).all():
            del definition["official"]
            connection.execute(update(schedules).where(schedules.c.id == schedule_id).values(definition=definition))
        for table, columns in ADDED.items():
            for column in columns:
                connection.execute(text(f"ALTER TABLE {table} DROP COLUMN {column}"))
        connection.execute(text("UPDATE alembic_version SET version_num = '0003'"))
    migrate(engine, "0004")
    # What later migrations add was never taken away.
    with engine.begin() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = :head"), {"head": REVISION})


def test_old_fits_are_ranked_by_their_schedules(serve):
    desk = Desk(serve())
    by_hand = desk.fit(**ML)["id"]
    tasks = [
        {"fit": ML},
        {"comparison": {"models": [{}, {"errors": "t"}], "seed": 1}},
        {"fit": ML | {"from_date": DATES[50]}},
        {"fit": {"fixed": TRUTH}},
        {"fit": WEEKLY},
        {"fit": ML},
    ]
    urls = [desk.schedule(**task) for task in tasks]
    whole, chosen, recent, fixed, _, orphan = (desk.run(url)["fit_id"] for url in urls)
    desk.delete(urls[5])
    with desk.engine.begin() as connection:
        connection.execute(update(series).values(pinned_fit_id="0" * 32))
    upgrade_from_the_first_release(desk.engine)

    assert (desk.read()["pinned_fit_id"], desk.read()["ended"]) == (None, False)
    assert get(desk.client, urls[0])["official"]
    for url, expected in ((urls[3], fixed), (urls[2], recent)):
        assert desk.current == expected
        desk.delete(url)
    for url, expected in ((urls[1], chosen), (urls[0], whole)):
        assert desk.current == expected
        get(desk.client, url, "PATCH", json={"official": False})
    assert desk.current == orphan
    desk.delete(f"/v1/fits/{orphan}")
    assert desk.current == by_hand


def test_a_scheduled_fit_that_the_first_release_stored_can_be_made_again(empty_engine, tmp_path, kernel_cache):
    load_sample(empty_engine, "0002", tmp_path)
    migrate(empty_engine)
    client = InProcess(empty_engine, kernel_cache).client()
    old = get(client, "/v1/series/Société Générale/latest-fit")
    refit = get(client, "/v1/series/Société Générale/refit", "POST")
    assert old["chosen_as"] == "scheduled"
    assert [refit["request"][name] for name in ("model", "draws", "seed")] == [old["request"]["model"], 2000, 1]
