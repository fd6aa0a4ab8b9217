"""How much of a series a job sees, which bears on whether its fit can be the current one."""

import numpy as np

from volserve.app.data.schemas import Selection
from volserve.app.jobs.records import Standing
from volserve.app.series.records import History, SeriesRecord
from volserve.app.series.selection import select_returns

# The shortest usual step between rows, in days, of data that has this frequency already.
_SHORTEST_STEP = {"daily": 1, "weekly": 6, "monthly": 27}


def standing_of(record: SeriesRecord, history: History, selection: Selection) -> Standing:
    timeline, sampling = history.timeline, selection.sampling
    if timeline and sampling and (timeline.is_intraday or np.median(np.diff(timeline.days)) < _SHORTEST_STEP[sampling]):
        return Standing.RESAMPLED
    if not (selection.from_date or selection.to_date) and selection.closed_days in (None, record.terms.closed_days):
        return Standing.WHOLE_SERIES
    plain = selection.model_copy(update={"from_date": None, "to_date": None, "closed_days": None})
    seen, whole = (select_returns(history, record.terms, each).returns.spans for each in (selection, plain))
    return Standing.WHOLE_SERIES if np.array_equal(seen, whole) else Standing.PARTIAL
