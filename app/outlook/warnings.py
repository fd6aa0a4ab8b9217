"""The warnings that go with a figure, wherever it is shown."""

from collections.abc import Iterable, Mapping
from typing import Any

from volserve.estimation.results import Notice

# These only say how the input was read, or concern a comparison's ranking. All others bear on the figures.
_NOT_CARRIED = {"all_fixed", "closed_days", "dates_reordered", "missing_dropped", "ranges_left_out", "too_close"}
# Any other code follows these.
_GRAVEST_FIRST = (
    *("ended", "possible_levels", "unit_assumed", "possible_split", "possible_bad_tick", "large_jump", "future_dates"),
    *("degenerate", "implausible", "not_converged", "refit_due", "mixed_frequency", "loss_pending"),
    *("stale_constituent", "stale_prices", "long_gap", "intraday_pattern", "far_from_likelihood", "misfit"),
    *("ranges_untrusted", "autocorrelated", "market_closed"),
)
_RANKS = {code: rank for rank, code in enumerate(_GRAVEST_FIRST)}


def with_a_figure(warnings: Iterable[Notice | Mapping[str, Any]]) -> list[Notice]:
    """Those that bear on it: each once, and the gravest first."""
    notices = dict.fromkeys(each if isinstance(each, Notice) else Notice(**each) for each in warnings)
    carried = [each for each in notices if each.code not in _NOT_CARRIED]
    return sorted(carried, key=lambda each: _RANKS.get(each.code, len(_RANKS)))
