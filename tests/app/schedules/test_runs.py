from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from sqlalchemy import update

from tests.support.fits import ENDLESS, QUICK, finish, problem, read_csv, run, run_job, start, submit
from tests.support.processes import wait_until
from tests.support.series import DATES, PRICES, append, create_series, get, rows, unique
from volserve.app.store.tables import schedules

pytestmark = pytest.mark.long("embedded")

NEVER_SOON = {"cron": "0 22 29 2 *", "time_zone": "Europe/London"}


def create_schedule(client, **fields):
    answer = client.post("/v1/schedules", json=NEVER_SOON | fields)
    assert answer.status_code == 201, answer.text
    return answer.headers["Location"], answer.json()


def test_a_schedule_is_changed_paused_and_deleted(client):
    url, schedule = create_schedule(client, tags=[unique()], cron="30 22 * 7 1-5")
    assert [each[10:] for each in schedule["next_runs"]] == ["T22:30:00+01:00"] * 5
    assert schedule in get(client, "/v1/schedules")["items"]
    changed = get(client, url, "PATCH", json={"time_zone": "Asia/Tokyo", "comparison": {}})
    assert (changed["next_runs"][0][10:], changed["fit"], changed["tags"]) == (
        "T22:30:00+09:00",
        None,
        schedule["tags"],
    )
    assert get(client, f"{url}/pause", "POST")["next_runs"] == []
    assert get(client, f"{url}/resume", "POST")["next_runs"] == changed["next_runs"]
    assert "names no series" in problem(client.patch(url, json={"tags": []}), 422)
    run_url, result = run_job(client, f"{url}/run", None)
    assert (result["rows"], result["warnings"][0]["code"]) == ([], "no_series")
    assert client.get(f"{run_url}/report?format=csv").text.startswith("series_id,name,status")
    assert client.delete(url).status_code == 204
    assert "no schedule" in problem(client.post(f"{url}/run"), 404)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"cron": "0 22 * *"}, "five fields"),
        ({"cron": "0 25 * * *"}, "Bad hour"),
        ({"cron": "0 0 31 2 *"}, "cron"),
        ({"time_zone": "Europe/Londn"}, "Europe/London"),
        ({"series_ids": ["nothing"]}, "'nothing'"),
        ({"fit": {"method": "qml", "model": {"errors": "t"}}}, "does not estimate"),
        ({"fit": {}, "comparison": {}}, "both"),
        ({"risk": {"levels": [99]}}, "0.99"),
        ({"risk": {"levels": [0.99999], "horizons": [10]}}, "Too few"),
    ],
)
def test_what_would_fail_at_night_is_refused_now(client, fields, words):
    assert words in problem(client.post("/v1/schedules", json=NEVER_SOON | {"tags": ["x"]} | fields), 422)


def test_a_report_has_a_row_for_each_series_and_one_bad_series_fails_alone(client):
    tag, name = unique("tag"), unique("=1+1")
    today = np.datetime64(datetime.now(UTC).date())
    fresh = {"dates": (today - np.arange(301)).astype(str).tolist(), "prices": PRICES[:301]}
    (url, moved), (_, still), (_, short) = (
        create_series(client, body, tag=tag) for body in (rows(0, 301), fresh, rows(0, 9))
    )
    gone_url, gone = create_series(client)
    get(client, url, "PATCH", json={"name": name})
    risk = {"levels": [0.975], "horizons": [1, 10]}
    schedule_url, schedule = create_schedule(client, series_ids=[gone["id"]], tags=[tag], risk=risk, fit={"seed": 1})
    client.delete(gone_url)

    first_url, first = run_job(client, f"{schedule_url}/run", None)
    assert [(row["series_id"], row["status"], row["flags"]) for row in first["rows"]] == [
        (gone["id"], "failed", []), (moved["id"], "succeeded", ["stale"]),
        (still["id"], "succeeded", []), (short["id"], "failed", ["stale"]),
    ]  # fmt: skip
    assert ("deleted" in first["rows"][0]["error"], "at least 50" in first["rows"][3]["error"]) == (True, True)
    row = first["rows"][1]
    own = get(client, f"{url}/risk?level=0.975&level=0.99&horizon=1&horizon=10")["rows"]
    assert [each["var"] for each in (*row["risk"], row)] == pytest.approx([own[k]["var"] for k in (0, 2, 1)])
    assert row["volatility"] == pytest.approx(get(client, f"{url}/forecast")["volatility"][0])
    run(client, {"series_id": moved["id"], "method": "ml"})
    latest = get(client, f"{url}/latest-fit")
    assert (latest["id"], latest["chosen_as"]) == (row["fit_id"], "scheduled")

    wild = PRICES[300] * np.exp(np.random.default_rng(0).normal(0, 0.06, 40).cumsum())
    append(client, url, {"dates": DATES[301:341], "prices": wild.tolist()})
    second_url, second = run_job(client, f"{schedule_url}/run", None)
    now = second["rows"][1]
    assert first_url.endswith(second["previous_run_id"])
    assert now["change"]["var"] == pytest.approx(now["var"] - row["var"])
    assert (now["flags"], second["rows"][2]["flags"]) == (
        ["stale", "parameter_move", "volatility_move"],
        ["no_new_data"],
    )
    line = read_csv(client.get(f"{second_url}/report?format=csv"))[1]
    assert (line["name"], float(line["es_0.975_10"])) == (f"'{name}", now["risk"][1]["es"])
    listed = get(client, "/v1/runs", params={"schedule_id": schedule["id"]})["items"]
    assert [(each["result"]["succeeded"], each["result"]["rows"]) for each in listed] == [(2, None)] * 2


def test_a_scheduled_comparison_makes_its_best_model_current(client):
    url, series = create_series(client)
    schedule_url, _ = create_schedule(client, series_ids=[series["id"]], comparison={"models": [{}, {"errors": "t"}]})
    [row] = run_job(client, f"{schedule_url}/run", None)[1]["rows"]
    models = get(client, f"/v1/comparisons/{row['comparison_id']}")["result"]["models"]
    assert row["fit_id"] == max(models, key=lambda each: each["probability"])["fit_id"]
    assert get(client, f"{url}/risk")["rows"][0]["var"] == pytest.approx(row["var"])


def test_a_desks_request_overtakes_the_night_and_a_cancel_ends_all_of_it(client):
    tag = unique("tag")
    for _ in range(2):
        create_series(client, {"returns": ENDLESS["returns"]}, tag=tag)
    slow = {"models": [{}, {"errors": "t"}], "sampler": "marginal_direct", "draws": ENDLESS["draws"]}
    url, _ = create_schedule(client, tags=[tag], comparison=slow)
    night = get(client, f"{url}/run", "POST", headers={"Idempotency-Key": tag})
    assert get(client, f"{url}/run", "POST", headers={"Idempotency-Key": tag})["id"] == night["id"]
    [running] = wait_until(lambda: get(client, "/v1/fits?status=running")["items"])
    desk = submit(client, QUICK)
    client.post(f"/v1/fits/{running['id']}/cancel")
    assert finish(client, desk)["status"] == "succeeded"
    assert get(client, f"/v1/runs/{night['id']}/cancel", "POST")["status"] == "cancelled"
    assert [get(client, f"/v1/jobs?status={status}")["items"] for status in ("queued", "running")] == [[], []]


def test_the_scheduler_makes_up_for_downtime_with_one_run(client, service):
    url, schedule = create_schedule(client, tags=[unique()], cron="0 3 1 1 *")
    blocker, missed = start(client, ENDLESS), datetime(2020, 1, 1, 3, tzinfo=UTC)
    with service.database() as connection:
        connection.execute(update(schedules).where(schedules.c.id == schedule["id"]).values(next_run_at=missed))
    run_id = wait_until(lambda: get(client, url)["last_run_id"])
    client.delete(f"/v1/fits/{blocker['id']}")
    job = get(client, f"/v1/runs/{run_id}?wait=60")
    assert (job["status"], job["request"]["due_at"]) == ("succeeded", missed.isoformat())
    assert datetime.fromisoformat(get(client, url)["next_runs"][0]) > datetime.now(UTC) - timedelta(minutes=1)
