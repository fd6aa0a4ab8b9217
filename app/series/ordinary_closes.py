"""Tells a day's closes that cannot raise a doubt, so that a book's upload need not search each whole history for one.

The conditions are stricter than those of any finding, and look only at the last rows. Such a series gets a provisional
summary. A worker replaces it, and a read that comes first works the true one out.
"""

from datetime import UTC, datetime
from typing import Any

import numpy as np

from volserve.app.series.records import History, Terms
from volserve.app.series.summaries import PROVISIONAL
from volserve.estimation.data.calendar import weekdays_of
from volserve.estimation.data.closed_days import SATURDAY
from volserve.estimation.data.outliers import NEIGHBOURS, ORDINARY_OVER_MEDIAN
from volserve.estimation.data.returns import JUDGED_TOGETHER

_MOST_ADDED, _LOOKED_AT, _LONGEST_STEP = 5, 70, 5


def provisional_summary(before: dict[str, Any], terms: Terms, history: History, added: int) -> dict[str, Any] | None:
    """The summary with its count and last date brought up to date, or None unless the last rows are ordinary."""
    timeline, is_daily = history.timeline, before["period"] == "day" and not terms.is_intraday
    if timeline is None or terms.kind != "prices" or not is_daily or before["missing_returns"]:
        return None
    # The earliest rows are judged together, so there a new row can change an old verdict.
    if added > _MOST_ADDED or history.values.size < JUDGED_TOGETHER + _LOOKED_AT:
        return None
    if terms.adjustments and terms.adjustments[-1].instant >= timeline.instants[-_LOOKED_AT]:
        return None
    days, sizes = timeline.days[-_LOOKED_AT:], np.abs(np.diff(np.log(history.values[-_LOOKED_AT:])))
    weekdays, steps = weekdays_of(timeline.take(slice(-_LOOKED_AT, None)).days_from_1970), days[1:] - days[:-1]
    if weekdays.max() >= SATURDAY or steps.max() > _LONGEST_STEP or days[-1] > datetime.now(UTC).toordinal():
        return None
    is_zero, latest = sizes < 1e-8, sizes[-added - 1 :]
    moves = np.sort(sizes[~is_zero][-NEIGHBOURS:])
    if moves.size < NEIGHBOURS or (is_zero[1:] & is_zero[:-1]).any() or is_zero[-added - 1 :].any():
        return None
    if latest.max() > ORDINARY_OVER_MEDIAN * moves[NEIGHBOURS // 2]:
        return None
    counted = {"observations": before["observations"] + added, "last_date": str(timeline.labels[-1])}
    return before | counted | {PROVISIONAL: True}
