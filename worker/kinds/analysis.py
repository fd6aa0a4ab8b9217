"""An analysis of aligned columns."""

from volserve.app.analyses.storage import LONG_FIELDS, options_of, panel_of, result_of
from volserve.app.data.dataset import DATA_BUNDLE
from volserve.app.jobs.records import ROWS_OF_RESULT
from volserve.app.store.bundles import Bundle
from volserve.estimation.analyses import ANALYSES
from volserve.estimation.numerics.compiled import single_threaded_blas
from volserve.worker.work import Outcome, Work


def run_job(work: Work) -> Outcome:
    data, kind = work.load(DATA_BUNDLE), work.request["kind"]
    with single_threaded_blas():
        findings = ANALYSES[kind].run(panel_of(data), options_of(work.request), work.on_progress)
    result = result_of(kind, findings, data)
    long = {name: result[name] for name in LONG_FIELDS if name in result}
    return Outcome(result | dict.fromkeys(long), {ROWS_OF_RESULT: Bundle({}, long)} if long else {})
