"""Lets a job on a stored series keep only the rows that are new since the series' last job."""

from dataclasses import replace

from volserve.app.data.dataset import DATA_BUNDLE
from volserve.app.jobs.records import Submission
from volserve.app.jobs.store import JobStore
from volserve.app.store.bundles import Bundle


def sharing_data(store: JobStore, submission: Submission) -> Submission:
    if not (series_id := submission.request.get("series_id")):
        return submission
    shared = store.last_shared(series_id, DATA_BUNDLE)
    # A comparison's fits have one bundle between them, which is then packed once.
    made: dict[int, Bundle] = {}

    def changed(each: Submission) -> Submission:
        inputs = dict(each.inputs)
        if data := inputs.get(DATA_BUNDLE):
            inputs[DATA_BUNDLE] = made.setdefault(id(data), replace(data, is_shareable=True, shared=shared))
        return replace(each, inputs=inputs, children=list(map(changed, each.children)))

    return changed(submission)
