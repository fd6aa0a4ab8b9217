"""What was found in a series, and the warnings that say so."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from volserve.estimation.results import Notice

_LISTED = 3
_ADJUST = "Correct it, or declare what it is in `adjustments`."
# By code, the gravest first. Each finding's place and detail go where the braces are.
MESSAGES = {
    "possible_levels": "These values may be levels, not prices or returns: {}. The figures would then be wrong. Send a "
    "yield, a spread or a cumulative sum as `levels`, with `kind=levels` for a file.",
    "possible_split": f"What looks like an unadjusted split: {{}}. {_ADJUST}",
    "possible_bad_tick": f"A jump that is soon undone, like a bad tick: {{}}. {_ADJUST}",
    "large_jump": f"A jump far beyond the moves around it: {{}}. {_ADJUST}",
    "future_dates": "The last date is {}. Check how the dates were read.",
    "mixed_frequency": "The spacing of the dates changes after {}, but every row counts as one period. Use the rows of "
    "one frequency.",
    "stale_prices": "The price stands still up to {}. The figures are for a single period, though the first move after "
    "a halt can be much larger.",
    "market_closed": "The market seems to have been closed since {}. The figures are for the one period after that.",
    "long_gap": "A long gap ends at {}. If that is the last row, check its date.",
    "autocorrelated": "The returns are autocorrelated: {}. Risk over several periods is then wrong. Sample them less "
    "often, or give the model `ar` or `ma`.",
    "adjusted": "Returns were adjusted at {}. The series' `adjustments` list these, and can undo them.",
    "closed_days": "Rows on which the market seems to have been closed were left out, and what they moved went into "
    "the next return: {}. `closed_days=keep` reads every row as a return.",
}
OUTLIER_CODES = ("possible_split", "possible_bad_tick", "large_jump")


@dataclass(frozen=True)
class Finding:
    """One suspected fault in a series. Its code selects a warning in `MESSAGES`."""

    code: str
    # The row of the series, or None if it concerns them all.
    row: int | None
    detail: str
    # Whether it still matters to a forecast from the last row.
    bears_on_figures: bool = True


def as_notices(findings: Iterable[Finding], label: Callable[[int], str]) -> tuple[Notice, ...]:
    """One warning for each code, which lists the latest rows where it was found. `label` names a row."""
    by_code: dict[str, list[Finding]] = {code: [] for code in MESSAGES}
    for finding in findings:
        by_code[finding.code].append(finding)
    return tuple(Notice(code, MESSAGES[code].format(_listed(own, label))) for code, own in by_code.items() if own)


def for_a_fit(findings: Iterable[Finding], label: Callable[[int], str]) -> tuple[Notice, ...]:
    """The warnings about those findings that still affect a forecast."""
    return as_notices((each for each in findings if each.bears_on_figures), label)


def _listed(findings: list[Finding], label: Callable[[int], str]) -> str:
    latest = sorted(findings, key=lambda each: each.row or 0)[-_LISTED:]
    places = ", ".join(each.detail if each.row is None else f"{label(each.row)} ({each.detail})" for each in latest)
    return places + (f" and {len(findings) - _LISTED:,} earlier" if len(findings) > _LISTED else "")
