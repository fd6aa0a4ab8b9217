"""What is left of a run that is deleted, pruned, cancelled or has failed."""

from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.desk import Desk
from tests.support.fits import problem, read_csv
from tests.support.series import codes, create_series, get
from volserve.app.fits.pruning import prune_fits
from volserve.app.jobs.leases import Lease

pytestmark = pytest.mark.long("postgres")


@pytest.fixture
def desk(serve):
    return Desk(serve())


@pytest.mark.parametrize("task", [{}, {"comparison": {"models": [{}, {"errors": "t"}], "seed": 1}}])
def test_a_pinned_fit_outlives_its_run_and_pruning(desk, task):
    row = desk.run(desk.schedule(**task))
    desk.change(pinned_fit_id=row["fit_id"])
    unpinned, before = desk.run(desk.schedule())["fit_id"], desk.read("/risk")
    desk.delete(row["run"])
    prune_fits(desk.engine, datetime.now(UTC) + timedelta(days=1))
    assert desk.read("/risk") == before
    assert [each["id"] for each in get(desk.client, "/v1/fits")["items"]] == [unpinned, row["fit_id"]]
    assert "pruned" in problem(desk.client.get(f"/v1/fits/{unpinned}/volatility"), 409)
    assert desk.read("/latest-fit")["pruned_at"] is None
    assert len(get(desk.client, f"/v1/fits/{row['fit_id']}/volatility")["mean"]) == 380


def test_a_pin_that_races_with_its_runs_deletion_is_kept_or_refused(desk):
    schedule = desk.schedule()
    for _ in range(5):
        row = desk.run(schedule)
        with ThreadPoolExecutor(2) as pool:
            pinning = pool.submit(desk.client.patch, desk.url, json={"pinned_fit_id": row["fit_id"]})
            pool.submit(desk.delete, row["run"]).result()
        has_stayed = desk.client.get(f"/v1/fits/{row['fit_id']}").is_success
        assert pinning.result().status_code == (200 if has_stayed else 422)
        assert (desk.read()["pinned_fit_id"] == row["fit_id"]) == has_stayed


def test_deleting_the_pinned_fit_itself_lifts_the_pin(desk):
    schedule = desk.schedule()
    pinned, newer = (desk.run(schedule)["fit_id"] for _ in range(2))
    desk.change(pinned_fit_id=pinned)
    desk.delete(f"/v1/fits/{pinned}")
    assert (desk.read()["pinned_fit_id"], desk.current) == (None, newer)


def test_deleting_the_latest_run_withdraws_its_fit_and_an_older_one_spares_a_current_fit(desk):
    schedule = desk.schedule()
    first, second, third = (desk.run(schedule) for _ in range(3))
    desk.delete(third["run"])
    assert desk.current == second["fit_id"]
    get(desk.client, schedule, "PATCH", json={"fit": {"draws": 80, "seed": 1}})
    [unconverged] = desk.finished(desk.post(f"{schedule}/run"))["result"]["rows"]
    for row in (first, second):
        desk.delete(row["run"])
    assert desk.current == second["fit_id"]
    assert [each["id"] for each in get(desk.client, "/v1/fits")["items"]] == [unconverged["fit_id"], second["fit_id"]]


def test_a_cancelled_run_says_which_series_got_a_new_fit(desk):
    other_url, other = create_series(desk.client)
    schedule = desk.schedule(series_ids=[desk.id, other["id"]])
    desk.run(schedule)
    kept, url = get(desk.client, f"{other_url}/risk")["fit_id"], f"/v1/runs/{desk.post(f'{schedule}/run')['id']}"
    # One turn plans the run, and the next makes its first fit.
    desk.work(turns=2)
    assert "still running" in problem(desk.client.get(f"{url}/report"), 409)
    desk.post(f"{url}/cancel")
    report = get(desk.client, f"{url}/report")
    done, undone = report["rows"]
    assert (codes(report), report["succeeded"], report["failed"]) == (["run_cancelled"], 1, 1)
    assert (done["status"], done["became_current"], done["fit_id"]) == ("succeeded", True, desk.current)
    assert done["var"] == pytest.approx(desk.read("/risk")["rows"][0]["var"])
    assert (undone["status"], undone["became_current"], undone["var"]) == ("cancelled", False, None)
    assert get(desk.client, f"{other_url}/risk")["fit_id"] == kept
    lines = read_csv(desk.client.get(f"{url}/report?format=csv"))
    assert [line["became_current"].lower() for line in lines] == ["true", "false"]


def test_a_run_that_is_cancelled_before_it_begins_names_its_series(desk):
    url = f"/v1/runs/{desk.post(f'{desk.schedule()}/run')['id']}"
    desk.post(f"{url}/cancel")
    [row] = get(desk.client, f"{url}/report")["rows"]
    assert (row["name"], row["status"], row["became_current"]) == (desk.read()["name"], "cancelled", False)


def test_a_failed_run_reports_its_cause_and_the_fits_that_it_made(desk):
    run_id = desk.post(f"{desk.schedule()}/run")["id"]
    desk.work(turns=2)
    lease = Lease(desk.engine, run_id, "worker", 60)
    assert lease.claim()
    lease.fail("time_limit", "It took too long.")
    report = get(desk.client, f"/v1/runs/{run_id}/report")
    assert (codes(report), "It took too long." in report["warnings"][0]["message"]) == (["run_failed"], True)
    assert [(row["fit_id"], row["became_current"]) for row in report["rows"]] == [(desk.current, True)]
