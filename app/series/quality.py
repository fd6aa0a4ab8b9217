"""What is doubtful in a stored series: in its returns, in its header, and in what was done to it."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from volserve.app.data.adjustments import Adjustment, effect_of, placed
from volserve.app.series.records import History, Terms
from volserve.app.series.selection import Selected
from volserve.estimation.data.doubts import find_doubts, label_of, recent
from volserve.estimation.data.findings import Finding, as_notices
from volserve.estimation.results import Notice

_A_LEVEL = re.compile(r"\b(spreads?|oas|cds|bps?|cum|cumul\w*|cum(ret|sum|prod)\w*|pnl)\b")
# A bond's or a fund's price can be named so too, so these count only for values as small as a rate in percent.
_A_RATE = re.compile(
    r"\b(yields?|yld|ytm|rendite|rendement|taux|zins\w*|(interest|policy|swap|repo|funds|bank|deposit|mortgage) rates?"
    r"|libor|euribor|sofr|sonia|estr|eonia|fedfunds|effr|dff|t ?bill\w*|tnx|irx|tyx|fvx"
    r"|(dgs|gs|dtb|tb|dfii|usgg|gdbr|gukg|riflgfc[my]|t)\d+\w*|[my]\d\d?|[a-z]{0,3}\d\d? ?(y|yr|years?|m|mo|months?))\b"
)
_HIGHEST_RATE = 30
_TO_CONFIRM = " (if they are prices, say so with `kind=prices`, on the upload or by PATCH)"


def findings_of(name: str, terms: Terms, history: History, selected: Selected) -> list[Finding]:
    """Less those that the user has answered."""
    returns, dates = selected.unsampled, history.dates
    if not returns.values.size:
        return []
    adjusted = [(row, each) for row, each in placed(terms.adjustments, history.timeline) if row in selected.rows]
    found = find_doubts(returns, dates, selected.rows, effect_of(terms.adjustments, history.timeline, history.values))
    first_recent = returns.rows[recent(returns, dates)][0]
    found += [
        Finding("adjusted", row, _in_words(each), bool(row >= first_recent))
        for row, each in adjusted
        if each.source != "declared"
    ]
    if terms.kind != "prices":
        return found
    as_levels = [*_from_header(name, terms, history), *(each for each in found if each.code == "possible_levels")]
    asked = (
        [] if terms.is_kind_declared else [replace(each, detail=each.detail + _TO_CONFIRM) for each in as_levels[:1]]
    )
    return asked + [each for each in found if each.code != "possible_levels"]


def notices_of(findings: Iterable[Finding], terms: Terms, history: History) -> tuple[Notice, ...]:
    dates = history.dates
    return as_notices(findings, partial(label_of, dates=dates, are_prices=terms.has_first_price))


def doubts_of(name: str, terms: Terms, history: History, selected: Selected) -> tuple[Notice, ...]:
    """Those that bear on a forecast from the last of these returns."""
    findings = findings_of(name, terms, history, selected)
    return notices_of((each for each in findings if each.bears_on_figures), terms, history)


def _from_header(name: str, terms: Terms, history: History) -> Iterator[Finding]:
    for text in (terms.column, name):
        words = re.sub(r"[\W_]+", " ", text.casefold())
        if _A_LEVEL.search(words) or (_A_RATE.search(words) and np.median(history.values) < _HIGHEST_RATE):
            yield Finding("possible_levels", None, f"{text!r:.60} reads like the name of one")


def _in_words(adjustment: Adjustment) -> str:
    where = f"in the column {adjustment.column!r:.40}"
    if adjustment.kind == "rebase":
        return f"the closes from here on came again on another basis, divided by {adjustment.ratio:.6g}"
    if adjustment.kind == "split":
        return f"a split of {adjustment.ratio:.6g} for 1 {where}, which the prices lack"
    if adjustment.kind == "distribution":
        return f"a distribution of {adjustment.amount:.6g} {where}, which the prices lack"
    return f"a roll to another contract {where}, so the return is missing"
