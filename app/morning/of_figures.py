"""What needs attention in the figures of series and portfolios: breaches, limits, moves and doubts."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from volserve.app.ledger.records import Entry, LedgerSubject
from volserve.app.ledger.results import PortfolioSummary
from volserve.app.limits.uses import describe_limit
from volserve.app.morning.results import Severity
from volserve.app.runs.flags import LARGE_VOLATILITY_RATIO

# A severity, a code and a message.
Finding = tuple[Severity, str, str]
# The figures may well be wrong. Any other warning is about how they were made, and is only a notice.
_GRAVE = {
    *("possible_levels", "unit_assumed", "possible_split", "possible_bad_tick", "large_jump", "future_dates"),
    *("degenerate", "implausible", "not_converged", "refit_due", "mixed_frequency", "loss_pending"),
    *("stale_constituent", "measurement_missing", "series_added", "ended"),
}
# The morning has its own words for these.
_SAID_ELSEWHERE = {"earlier_origin", "recorded_late"}
_OF_LIMITS: dict[str, Severity] = {"exceeded": "critical", "unknown": "warning", "warning": "warning"}


def amount(value: float, unit: str | None = None) -> str:
    number = f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return (
        f"{number}%" if unit == "percent" else number if unit in (None, "decimal", "absolute") else f"{number} {unit}"
    )


def of_breach(entry: Entry, unit: str, kind: str) -> Finding:
    """One series in a hundred breaches on an ordinary day, so only a portfolio's is critical."""
    loss, var = (amount(each, unit) for each in (-(entry.realised or 0), entry.var))
    span = f" over {entry.periods} periods" if (entry.periods or 1) > 1 else ""
    lost = "Its log return showed a loss of" if unit in ("percent", "decimal") else "It lost"
    message = f"{lost} {loss}{span} on {entry.outcome_date}, against a 99% VaR of {var}."
    return "critical" if kind == "portfolio" else "warning", "breach", message


def of_series(row: Mapping[str, Any], is_frozen: bool) -> Iterator[Finding]:
    if row.get("error"):
        yield "critical", "no_figures", row["error"]
    elif row.get("fit_id") is None:
        yield "warning", "no_figures", "It has no current fit. Fit it, add it to a schedule, or end it."
    yield from _of_limits(row.get("limits", ()), row["unit"])
    if is_frozen:
        yield "warning", "frozen", f"Its price stands still up to {row['last_date']}. Check its feed."
    if change := row.get("change"):
        yield from _of_move(row["var"], change["var"], change["since"], row["unit"], "")
    then = [each[3] for each in (row.get("previous") or {}).get("figures", ()) if tuple(each[:3]) == ("short", 0.99, 1)]
    if then and (row.get("realised") or 0) > then[0]:
        gain, bound = (amount(each, row["unit"]) for each in (row["realised"], then[0]))
        yield (
            "warning",
            "sharp_move",
            f"It rose {gain} on {row['last_date']}, beyond a short position's 99% VaR of {bound}.",
        )
    yield from _of_warnings(each for each in row["warnings"] if not (is_frozen and each["code"] == "stale_prices"))


def of_portfolio(summary: PortfolioSummary, subject: LedgerSubject, *, is_latest: bool) -> Iterator[Finding]:
    currency = summary.currency
    if summary.error and is_latest:
        yield "critical" if subject.status.get("choices") or summary.limits else "warning", "no_figures", summary.error
    yield from _of_limits([each.model_dump() for each in summary.limits], currency)
    if is_latest and (pending := subject.status.get("pending")) and -pending["profit"] > pending["var"]:
        loss, var = (amount(each, currency) for each in (-pending["profit"], pending["var"]))
        awaited = f"{len(pending['awaited'])} of its series, such as {pending['awaited'][0]!r}"
        message = f"So far it has lost {loss} on {pending['date']}, against a 99% VaR of {var}."
        yield "critical", "breach_pending", f"{message} No close has come for {awaited}."
    if (change := summary.change) and summary.var is not None:
        parts = [f"{name} {amount(value)}" for name, value in change.var_split or () if value]
        yield from _of_move(summary.var, change.var, change.since, currency, f" ({', '.join(parts)})" if parts else "")
    yield from _of_warnings(each.model_dump() for each in summary.warnings)


def _of_limits(uses: Iterable[Mapping[str, Any]], unit: str) -> Iterator[Finding]:
    for use in (each for each in uses if each["status"] in _OF_LIMITS):
        what, own_unit = describe_limit(use), unit if use.get("position") is None else None
        if use["status"] == "unknown":
            message = f"The limit on {what} cannot be checked. {use['reason']}"
        else:
            value, most = (amount(use[name], own_unit) for name in ("value", "amount"))
            message = f"{what[0].upper()}{what[1:]} is {value}, which is {use['use']:.0%} of its limit of {most}."
        yield _OF_LIMITS[use["status"]], f"limit_{use['status']}", message


def _of_move(var: float, change: float, since: str, unit: str, why: str) -> Iterator[Finding]:
    before = var - change
    if max(var, before) > LARGE_VOLATILITY_RATIO * min(var, before) and max(var, before) > 0:
        message = f"Its 99% VaR went from {amount(before, unit)} on {since} to {amount(var, unit)}{why}."
        yield "warning", "sharp_move", message


def _of_warnings(warnings: Iterable[Mapping[str, str]]) -> Iterator[Finding]:
    for each in warnings:
        if each["code"] not in _SAID_ELSEWHERE:
            yield "warning" if each["code"] in _GRAVE else "notice", each["code"], each["message"]
