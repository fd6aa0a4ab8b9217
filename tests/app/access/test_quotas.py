import pytest

from tests.support.fits import QUICK, problem
from tests.support.resources import HOOK_URL
from tests.support.series import DATES, PRICES, append, create_series, get, rows
from volserve.app.access.store import create_key

pytestmark = pytest.mark.long("postgres")

BODIES = {
    "series": lambda k: rows(0, 60),
    "schedules": lambda k: {"cron": "0 0 29 2 *", "tags": ["book"]},
    "portfolios": lambda k: {"name": f"fund {k}", "positions": [{"series": "held", "value": 1}]},
    "webhooks": lambda k: {"url": HOOK_URL, "paused": True},
}


@pytest.mark.parametrize("what", BODIES)
def test_a_full_quota_refuses_its_own_team_until_something_is_deleted(engine, serve, what):
    keys = [create_key(engine, team) for team in ("rates", "credit")]
    full, other = map(serve(webhook_hosts="127.0.0.1", **{f"max_{what}": 2}).client, keys)

    def make(client, k):
        return client.post(f"/v1/{what}", json=BODIES[what](k))

    for client in (full, other) if what == "portfolios" else ():
        create_series(client, name="held")
    made = [make(full, k).raise_for_status() for k in range(2)]
    assert "limit is 2" in problem(make(full, 2), 403)
    assert get(full, "/v1/team")["quotas"][what] == {"used": 2, "limit": 2}
    assert make(other, 0).status_code == 201
    full.delete(made[0].headers["location"]).raise_for_status()
    assert make(full, 2).status_code == 201


def test_a_book_past_the_quota_stores_what_fits_and_names_the_rest(serve):
    client = serve(max_series=2).client()
    book = "date,A,B,C\n" + "".join(f"{d},{p},{2 * p},{3 * p}\n" for d, p in zip(DATES, PRICES, strict=True))
    entries = get(client, "/v1/series/book", "POST", content=book)["items"]
    assert [each["outcome"] for each in entries] == ["created", "created", "failed"]
    assert "limit is 2" in str(entries[2])


def test_full_storage_refuses_new_work_but_takes_the_closes_and_the_morning_says_so(serve):
    url, _ = create_series(serve().client())
    client = serve(max_stored_bytes=1000).client()
    assert "stores about" in problem(client.post("/v1/fits", json=QUICK), 403)
    assert append(client, url, rows(301, 302))["added"] == 1
    assert "storage_low" in [each["code"] for each in get(client, "/v1/morning")["items"]]
