"""The one unit of a book's returns, where none is declared."""

from collections.abc import Sequence

import numpy as np

from volserve.app.data.frequency import TRADING_DAYS, infer_periods_per_year
from volserve.app.data.schemas import Unit
from volserve.app.files.extraction import Extract
from volserve.estimation.data.reading import likely_unit

# Few instruments have a yearly volatility above 250%, and few books have none above 2.5%.
_HIGHEST_VOLATILITY = 2.5


def shared_unit(columns: Sequence[Extract]) -> Unit | None:
    """None if each column, judged alone, has the same. The wilder ones decide, since a peg is calm in either unit."""
    if len({likely_unit(each.values) for each in columns}) < 2:
        return None
    return "decimal" if np.quantile(list(map(_volatility, columns)), 0.9) < _HIGHEST_VOLATILITY else "percent"


def _volatility(column: Extract) -> float:
    """From the mean absolute deviation, which one bad value moves little."""
    periods = infer_periods_per_year(column.timeline) if column.timeline else TRADING_DAYS
    return float(np.abs(column.values - column.values.mean()).mean() * np.sqrt(periods * np.pi / 2))
