"""Deliveries, to receivers on loopback."""

from contextlib import ExitStack
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest
from standardwebhooks.webhooks import Webhook

from tests.support.processes import wait_until
from tests.support.receivers import Receiver
from tests.support.series import get
from volserve.app.access.store import create_key
from volserve.app.events import sending
from volserve.worker import dispatcher

pytestmark = pytest.mark.long("postgres")


@pytest.fixture
def post(serve, engine, monkeypatch):
    monkeypatch.setattr(dispatcher, "POLL_SECONDS", 0.02)
    monkeypatch.setattr(sending, "BACKOFF_SECONDS", (0.01, 0.01))
    keys, service = [create_key(engine, team) for team in ("one", "other")], serve(webhook_hosts="127.0.0.1")
    with ExitStack() as stack:

        def hook(*answers, team=0):
            client, receiver = service.client(keys[team]), stack.enter_context(Receiver(*answers))
            made = get(client, "/v1/webhooks", "POST", json={"url": f"{receiver.url}?token=hidden"})
            url = f"/v1/webhooks/{made['id']}"

            def send():
                return f"/v1/events/{get(client, f'{url}/test', 'POST')['id']}"

            def delivery(event, status="delivered", attempts=1):
                def found():
                    [own] = get(client, event)["deliveries"]
                    return own["status"] == status and len(own["attempts"]) >= attempts and own

                return wait_until(found)

            return SimpleNamespace(
                client=client, receiver=receiver, url=url, send=send, delivery=delivery, secret=made["secret"]
            )

        def start(**settings):
            stack.enter_context(dispatcher.dispatching(engine, service.services.settings.model_copy(update=settings)))

        yield SimpleNamespace(hook=hook, start=start)


def test_an_event_is_signed_retried_under_one_id_given_up_and_sent_again(post, caplog):
    hook = post.hook(*[(500, {"Set-Cookie": "a=b"})] * 3)
    post.start()
    event = hook.send()
    assert [each["status"] for each in hook.delivery(event, "failed")["attempts"]] == [500] * 3
    assert get(hook.client, "/v1/morning")["items"][1]["code"] == "webhook_failing"
    rotated = get(hook.client, f"{hook.url}/rotate-secret", "POST")["secret"]
    get(hook.client, f"{event}/resend", "POST")
    assert len(hook.delivery(event)["attempts"]) == 4
    last, shown = hook.receiver.received[-1], get(hook.client, event)
    for secret in (hook.secret, rotated):
        assert Webhook(secret).verify(last.body, last.headers) == {
            name: shown[name] for name in ("type", "timestamp", "data")
        }
    assert {each.headers["webhook-id"] for each in hook.receiver.received} == {shown["id"]}
    assert "Cookie" not in last.headers
    ours = [each.getMessage() for each in caplog.records if each.name.startswith("volserve")]
    assert "did not take" in str(ours)
    assert not [word for word in (hook.secret, rotated, "hidden") if word in str(ours)]


def test_no_redirect_is_followed_and_a_host_that_was_struck_off_is_not_called(post):
    elsewhere = post.hook()
    hook = post.hook((307, {"Location": elsewhere.receiver.url}))
    post.start(webhook_hosts=(f"127.0.0.1:{hook.receiver.server_port}",))
    assert "No redirect" in hook.delivery(hook.send())["attempts"][0]["error"]
    assert "may not receive" in elsewhere.delivery(elsewhere.send(), "failed")["attempts"][0]["error"]
    assert elsewhere.receiver.received == []


def test_a_receiver_can_pause_its_hook_or_ask_for_time(post):
    gone, busy = post.hook((410, {})), post.hook((429, {"Retry-After": "600"}))
    post.start()
    event = gone.send()
    gone.delivery(event, "pending")
    next_attempt = datetime.fromisoformat(busy.delivery(busy.send(), "pending")["next_attempt_at"])
    assert (next_attempt - datetime.now(UTC)).total_seconds() > 500
    assert (get(gone.client, gone.url)["paused"], len(gone.receiver.received)) == (True, 1)
    get(gone.client, gone.url, "PATCH", json={"paused": False})
    assert len(gone.delivery(event)["attempts"]) == 2


def test_silent_receivers_hold_up_neither_their_teams_other_hook_nor_another_team(post):
    silent, own, other = [post.hook() for _ in range(5)], post.hook(), post.hook(team=1)
    for hook in silent:
        hook.receiver.hold.clear()
        for _ in range(5):
            hook.send()
    post.start()
    wait_until(lambda: all(each.receiver.received for each in silent))
    for hook in (own, other):
        hook.delivery(hook.send())
    assert sum(len(each.receiver.received) for each in silent) <= dispatcher.AT_ONCE_FOR_A_TEAM + 1


def test_an_attempt_has_a_deadline(post, monkeypatch):
    monkeypatch.setattr(sending, "ATTEMPT_SECONDS", 0.1)
    hook = post.hook()
    hook.receiver.hold.clear()
    post.start()
    assert "no answer within" in hook.delivery(hook.send(), "failed")["attempts"][0]["error"]


def test_two_senders_deliver_each_event_once_and_one_that_died_loses_none(post, engine, monkeypatch):
    hook = post.hook()
    sent = [hook.send() for _ in range(12)]
    with monkeypatch.context() as patch:
        patch.setattr(sending, "_CLAIM_SECONDS", 0.1)
        assert len(sending.claim_deliveries(engine, lambda *_: 3)) == 3
    post.start()
    post.start()
    for event in sent:
        hook.delivery(event)
    assert sorted(each.headers["webhook-id"] for each in hook.receiver.received) == [each[-32:] for each in sent]
