"""A message that an earlier release left in Redis still runs its job."""

import json

from redis import Redis

from tests.support.deployments import Composed
from tests.support.fits import QUICK, read, submit
from tests.support.in_process import InProcess
from volserve.app.jobs import rows
from volserve.app.store.schema import migrate

JOB_ID = "019b5140c2a07c3e9d41f6a85b20e7d3"
# As the first release (commit 2e99ecb) pushed it onto the list `volserve`. Never change it.
FIRST_RELEASE_MESSAGE = {
    # [["019b5140c2a07c3e9d41f6a85b20e7d3"], {}, {"callbacks": null, "errbacks": null, "chain": null, "chord": null}]
    "body": "W1siMDE5YjUxNDBjMmEwN2MzZTlkNDFmNmE4NWIyMGU3ZDMiXSwge30sIHsiY2FsbGJhY2tzIjogbnVsbCwgImVycmJhY2tzIjogbnVs"
    "bCwgImNoYWluIjogbnVsbCwgImNob3JkIjogbnVsbH1d",
    "content-encoding": "utf-8",
    "content-type": "application/json",
    "headers": {
        "lang": "py",
        "task": "volserve.run_job",
        "id": "7df0900d-1dd8-456c-980c-8ad8bc11dad3",
        "shadow": None,
        "eta": None,
        "expires": None,
        "group": None,
        "group_index": None,
        "retries": 0,
        "timelimit": [None, None],
        "root_id": "7df0900d-1dd8-456c-980c-8ad8bc11dad3",
        "parent_id": None,
        "argsrepr": "['019b5140c2a07c3e9d41f6a85b20e7d3']",
        "kwargsrepr": "{}",
        "origin": "gen1@api",
        "ignore_result": None,
        "replaced_task_nesting": 0,
        "stamped_headers": None,
        "stamps": {},
    },
    "properties": {
        "correlation_id": "7df0900d-1dd8-456c-980c-8ad8bc11dad3",
        "reply_to": "51450187-67e2-3398-9386-c8e425c9e232",
        "delivery_mode": 2,
        "delivery_info": {"exchange": "", "routing_key": "volserve"},
        "priority": 0,
        "body_encoding": "base64",
        "delivery_tag": "fe8e7aec-c520-4eba-a5f3-a4f4ecd1f5ed",
    },
}


def test_a_message_of_the_first_release_runs_its_job(tmp_path, kernel_cache, monkeypatch):
    # The sweeper must not make up for a message that the worker has dropped.
    with Composed(tmp_path, kernel_cache, workers=1, sweep_seconds=3600) as deployment:
        deployment.start_servers()
        migrate(deployment.engine)
        # This API publishes to a list of its own, so the old message is the only one in Redis.
        client = InProcess(deployment.engine, kernel_cache).client()
        monkeypatch.setattr(rows, "new_id", lambda _now: JOB_ID)
        job = submit(client, QUICK)
        with Redis.from_url(deployment.redis.url) as redis:
            assert redis.lpush("volserve", json.dumps(FIRST_RELEASE_MESSAGE)) == 1
        deployment.start_worker().wait_until(lambda: read(client, job)["finished_at"])
        assert (job["id"], read(client, job)["status"]) == (JOB_ID, "succeeded")
