"""Which events are stored for which hook, and which addresses may be given. Nothing is sent here."""

from datetime import UTC, datetime

import pytest

from tests.support.desk import Desk
from tests.support.fits import QUICK, problem
from tests.support.series import events, get
from volserve.app.events.outbox import prune_events
from volserve.app.settings import SetupError, read_settings
from volserve.app.webhooks.hosts import allowed_url
from volserve.estimation.errors import InputError

pytestmark = pytest.mark.long("postgres")
URL = "http://127.0.0.1:9/in"


@pytest.fixture
def desk(serve):
    return Desk(serve(webhook_hosts="127.0.0.1"), tag="book")


def sent_to(desk, hook):
    found = get(desk.client, "/v1/events", params={"webhook_id": hook["id"]})["items"][::-1]
    return [(each["type"], each["data"]["kind"]) for each in found]


def test_a_night_is_one_event_for_each_hook_unless_it_asks_for_the_parts(desk):
    wishes = [
        {},
        {"events": ["job.succeeded"]},
        {"events": ["job.succeeded"], "parts": True},
        {"events": ["job.failed"]},
    ]
    hooks = [desk.post("/v1/webhooks", {"url": URL} | each) for each in wishes]
    desk.run(desk.schedule())
    assert [sent_to(desk, each) for each in hooks] == [
        [("run.succeeded", "run")],
        [("job.succeeded", "run")],
        [("job.succeeded", "fit"), ("job.succeeded", "run")],
        [],
    ]
    desk.finished(desk.post(f"{desk.schedule(series_ids=[], tags=['nobody'])}/run"))
    assert sent_to(desk, hooks[3]) == [("job.failed", "run")]


def test_a_job_has_one_event_however_it_ends_and_old_events_are_pruned(desk):
    cancelled, done = (desk.post("/v1/fits", QUICK)["id"] for _ in range(2))
    for _ in range(2):
        desk.post(f"/v1/fits/{cancelled}/cancel")
    between = datetime.now(UTC)
    desk.work()
    assert [(e["type"], e["data"]["id"]) for e in events(desk.client)] == [
        ("job.cancelled", cancelled),
        ("job.succeeded", done),
    ]
    prune_events(desk.engine, between)
    [event] = events(desk.client)
    assert "Name the one" in problem(desk.client.post(f"/v1/events/{event['id']}/resend"), 422)
    hook = desk.post("/v1/webhooks", {"url": URL})
    assert (
        desk.post(f"/v1/events/{event['id']}/resend", {"webhook_id": hook["id"]})["deliveries"][0]["status"]
        == "pending"
    )
    desk.delete(f"/v1/webhooks/{hook['id']}")
    assert events(desk.client) == [event]


def test_a_secret_is_shown_once_and_a_change_is_checked_as_a_new_hook_is(desk):
    hook = desk.post("/v1/webhooks", {"url": URL})
    url, secret = f"/v1/webhooks/{hook['id']}", hook["secret"]
    later = [desk.post(f"{url}/test"), *(get(desk.client, each) for each in (url, "/v1/webhooks", "/v1/events"))]
    assert secret.startswith("whsec_")
    assert secret not in str([*later, get(desk.client, url, "PATCH", json={})])
    assert desk.post(f"{url}/rotate-secret")["secret"] not in (secret, None)
    assert "VOLSERVE_WEBHOOK_HOSTS" in problem(desk.client.patch(url, json={"url": "http://localhost/"}), 422)
    assert "job.succeeded" in problem(desk.client.patch(url, json={"events": ["job.done"]}), 422)


@pytest.mark.parametrize(
    ("url", "is_allowed"),
    [
        ("https://HOOKS.example/a?token=b", True),
        ("http://hooks.example:81", True),
        ("https://one.example/", True),
        ("http://[::1]:5/", True),
        ("http://one.example/", False),
        ("https://hooks.example.other.example/", False),
        ("https://hooks.example@other.example/", False),
        ("https://other.example/hooks.example#@hooks.example", False),
        ("https://user:word@hooks.example/", False),
        ("https://hooks.example:99999/", False),
        ("ftp://hooks.example/", False),
        ("hooks.example", False),
        ("https://hooks.example/\n", False),
    ],
)
def test_only_a_listed_host_is_allowed(url, is_allowed, monkeypatch):
    monkeypatch.setenv("VOLSERVE_WEBHOOK_HOSTS", "Hooks.example, one.example:443,[::1]")
    hosts = read_settings(None).webhook_hosts
    if is_allowed:
        assert allowed_url(url, hosts).is_absolute_url
    else:
        with pytest.raises(InputError):
            allowed_url(url, hosts)


def test_a_list_of_hosts_holds_no_urls(monkeypatch):
    monkeypatch.setenv("VOLSERVE_WEBHOOK_HOSTS", "https://hooks.example")
    with pytest.raises(SetupError, match=r"VOLSERVE_WEBHOOK_HOSTS: .* is not a host"):
        read_settings(None)
