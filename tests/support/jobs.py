"""Jobs made straight in a store."""

import numpy as np

from volserve.app.access.records import FIRST_TEAM
from volserve.app.jobs import kinds
from volserve.app.jobs.leases import Lease
from volserve.app.jobs.records import Submission
from volserve.app.jobs.store import JobStore
from volserve.app.store.bundles import Bundle

SUBMISSION = Submission(kinds.FIT, {"seed": 1}, {"data": Bundle({"values": np.arange(3.0)})})


class ListBroker(list):
    publish = list.append
    backlog = list.__len__

    def live_workers(self):
        return 1


def queue_job(engine, idempotency=None, team_id=FIRST_TEAM):
    job, _ = JobStore(engine, team_id).create(SUBMISSION, idempotency)
    return job


def claim_job(engine, job, holder="worker", seconds=60):
    lease = Lease(engine, job.id, holder, seconds)
    assert lease.claim()
    return lease
