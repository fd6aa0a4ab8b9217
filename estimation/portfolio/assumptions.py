"""Warnings that say what a joint model assumed of its series, and name those whose figures deserve doubt."""

from collections.abc import Iterable, Iterator

import numpy as np

from volserve.estimation.fitting.plausibility import MEMORY, are_far_apart, model_free_var
from volserve.estimation.portfolio.covariance import covariance
from volserve.estimation.portfolio.panel import Panel
from volserve.estimation.portfolio.state import FilteredPanel
from volserve.estimation.results import Notice

MOST_NAMED, SHORT_HISTORY = 8, 250
# A 99% VaR in standard deviations, under the usual tails.
USUAL_VAR = 2.6


def named(labels: Iterable[str]) -> str:
    """The first few, and a count of the rest."""
    labels = list(labels)
    return ", ".join(labels[:MOST_NAMED]) + (f" and {len(labels) - MOST_NAMED:,} more" if labels[MOST_NAMED:] else "")


def calendar_warnings(panel: Panel) -> Iterator[Notice]:
    """What was assumed of days that some series lack."""
    if panel.folded:
        yield Notice(
            "weekends_joined",
            f"These trade on days when the others do not: {_named(panel, sorted(panel.folded))}. What they move on "
            "such a day is part of the next day's return.",
        )
    has_begun = np.maximum.accumulate(panel.spans > 0)
    has_not_ended = np.maximum.accumulate(panel.spans[::-1] > 0)[::-1]
    if (closed := (panel.spans == 0) & has_begun & has_not_ended).any():
        counts = closed.sum(axis=0)
        worst = (f"{panel.labels[panel.keys[k]]!r} on {counts[k]:,}" for k in np.argsort(-counts) if counts[k])
        yield Notice(
            "calendars_differ",
            f"Of {panel.size:,} periods, some series have no return: {named(worst)}. Those are missing, not calm. The "
            "return after one moves its own volatility, but no correlation.",
        )


def joint_warnings(filtered: FilteredPanel) -> list[Notice]:
    """Those that go with any figure from the panel's last row, the gravest first."""
    panel, structure, found = filtered.panel, filtered.model.structure, []
    if doubtful := _implausible(filtered):
        message = f"The volatility is far from what the recent moves suggest for {_named(panel, doubtful)}."
        found.append(Notice("implausible", f"{message} That usually means a fault in the latest data."))
    if unsettled := [name.partition(":")[2] for name, each in filtered.model.processes.items() if not each.converged]:
        message = f"The search for the parameters stopped short for {_named(panel, dict.fromkeys(unsettled))}."
        found.append(Notice("not_converged", f"{message} Check their data, and fit each alone."))
    behind = (panel.spans[::-1] > 0).argmax(axis=0)
    if behind.any():
        stale = (f"{panel.labels[panel.keys[k]]!r} by {behind[k]:,}" for k in np.argsort(-behind) if behind[k])
        message = (
            f"Some series are behind the others, in periods: {named(stale)}. Each stands at its last close, and its "
            "risk is that of an ordinary period. Its next move may be much larger, as it catches up."
        )
        found.append(Notice("stale_constituent", message))
    if young := [
        key for key, count in zip(panel.keys, panel.in_step.sum(axis=0), strict=True) if count < SHORT_HISTORY
    ]:
        message = f"There are fewer than {SHORT_HISTORY} returns of {_named(panel, young)}"
        found.append(Notice("short_history", f"{message}, so their volatilities and correlations are rough."))
    if structure.duplicates:
        pairs = (
            f"{panel.labels[key]!r} as {panel.labels[other]!r}" for key, (other, _) in structure.duplicates.items()
        )
        message = f"Some series move exactly with another, and are modelled as it: {named(pairs)}."
        found.append(Notice("duplicate_series", f"{message} A position between the two shows no risk."))
    if followers := [key for key, terms in structure.lags.items() if terms]:
        message = (
            f"These follow the period before, as a market does that closes earlier than others: "
            f"{_named(panel, followers)}. Over several periods they are more correlated than over one."
        )
        found.append(Notice("lagged_closes", message))
    return [*found, *calendar_warnings(panel)]


def _implausible(filtered: FilteredPanel) -> list[str]:
    tracks = filtered.panel.tracks
    simple = np.array([model_free_var(each.sample.seen_returns[-MEMORY:])[-1] for each in tracks.values()])
    is_far = are_far_apart(USUAL_VAR * np.sqrt(covariance(filtered.last_state, 1).diagonal()), simple)
    return [key for key, is_so in zip(tracks, is_far, strict=True) if is_so]


def _named(panel: Panel, keys: Iterable[str]) -> str:
    return named(repr(panel.labels[key]) if key else "the common factor" for key in keys)
