"""A part of a joint fit: it estimates some of the volatility processes, from its parent's data."""

from contextlib import closing

from volserve.app.data.dataset import DATA_BUNDLE
from volserve.app.joint_fits.members import Members
from volserve.app.joint_fits.storage import MODEL_BUNDLE, processes_to_json
from volserve.app.store.bundles import Bundle
from volserve.estimation.numerics.compiled import single_threaded_blas
from volserve.estimation.numerics.execution import Executor
from volserve.estimation.portfolio.joint_model import estimate_processes
from volserve.estimation.portfolio.structure import find_structure
from volserve.worker.heartbeat import LeaseLostError
from volserve.worker.work import Outcome, Work


def run_job(work: Work) -> Outcome:
    if (data := work.store.bundle(work.job.parent_id or "", DATA_BUNDLE)) is None:  # It was deleted after the claim.
        raise LeaseLostError
    panel, part = Members.from_bundle(data).panel, slice(work.request["part"], None, work.request["parts"])
    with closing(Executor(work.threads, work.on_progress)) as executor, single_threaded_blas():
        processes = estimate_processes(panel, find_structure(panel), executor, {}, part)
    return Outcome({"processes": len(processes)}, {MODEL_BUNDLE: Bundle({}, processes_to_json(processes))})
