from dataclasses import replace

import pytest

from tests.support.jobs import SUBMISSION, claim_job
from volserve.app.jobs import kinds, recovery
from volserve.app.jobs.leases import Lease, report_to_parent


@pytest.fixture
def family(store):
    parent, _ = store.create(replace(SUBMISSION, kind=kinds.COMPARISON, children=[SUBMISSION] * 2), None)
    return parent, store.children(parent.id)


def test_a_parent_can_be_claimed_once_and_only_after_all_its_children(engine, store, family):
    parent, children = family
    for done, child in enumerate(children):
        assert Lease(engine, parent.id, "early", 60).claim() is None
        assert parent.id not in recovery.take_unclaimed(engine, 0)
        lease = claim_job(engine, child)
        report_to_parent(engine, parent.id)
        assert (store.get(parent.id).status, store.get(parent.id).progress) == ("running", pytest.approx(0.45 * done))
        lease.fail("estimation_failed", "")
    started_at = store.get(parent.id).started_at
    assert recovery.take_unclaimed(engine, 0) == [parent.id]
    claim_job(engine, parent)
    assert Lease(engine, parent.id, "second", 60).claim() is None
    assert store.get(parent.id).started_at == started_at


def test_a_restart_requeues_a_running_child_and_leaves_its_parent_waiting(engine, store, family):
    parent, children = family
    claim_job(engine, children[0])
    report_to_parent(engine, parent.id)
    recovery.expire_leases(engine)
    assert recovery.recover_expired(engine, max_attempts=3) == ([children[0].id], [])
    assert recovery.count_queued(engine) == 2
    assert store.get(parent.id).attempts == 0
