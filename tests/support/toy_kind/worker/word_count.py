"""The handler of a toy kind of job."""

from volserve.app.jobs.records import ROWS_OF_RESULT
from volserve.app.store.bundles import Bundle
from volserve.worker.work import Outcome


def run_job(work):
    words = work.request["text"].split()
    return Outcome({"count": len(words), "words": None}, {ROWS_OF_RESULT: Bundle({}, {"words": words})})
