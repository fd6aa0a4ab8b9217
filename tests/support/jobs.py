"""Jobs made straight in a store."""

import numpy as np

from app.jobs.leases import Lease
from app.jobs.records import Kind, Submission
from app.jobs.store import JobStore
from app.store.bundles import Bundle

SUBMISSION = Submission(Kind.FIT, {"seed": 1}, {"data": Bundle({"values": np.arange(3.0)})})


def queue_job(engine, idempotency=None):
    job, _ = JobStore(engine).create(SUBMISSION, idempotency)
    return job


def claim_job(engine, job, holder="worker", seconds=60):
    lease = Lease(engine, job.id, holder, seconds)
    assert lease.claim()
    return lease
