"""Jobs made straight in a store."""

import io
import json
import zipfile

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


def first_format(bundle, version=1):
    """Packed as the first release did."""
    buffer, header = io.BytesIO(), {"version": version, "arrays": list(bundle.arrays), "attributes": bundle.attributes}
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("header.json", json.dumps(header))
        for name, array in bundle.arrays.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.save(member, array)
    return buffer.getvalue()
