"""Asks the engine, and words its answers."""

from dataclasses import replace
from typing import Any, TypeVar

from volserve.app.jobs.reading import Reader
from volserve.app.outlook import results
from volserve.app.outlook.parameters import Future, OptionPricesRequest, RiskQuery
from volserve.app.outlook.subject import Subject
from volserve.estimation.data.returns import ABSOLUTE
from volserve.estimation.data.sample import LARGEST_ABSOLUTE_RETURN
from volserve.estimation.errors import InputError
from volserve.estimation.forecast import risk as risks
from volserve.estimation.forecast import volatility as forecasting
from volserve.estimation.forecast.paths import MAX_PATHS
from volserve.estimation.pricing import option_inputs as inputs
from volserve.estimation.pricing.option_prices import Market, Option, price_options
from volserve.estimation.results import Notice, finite_or_none

_Answer = TypeVar("_Answer", bound=results.Answer)

MAX_OPTION_YEARS = 100
# Paths times periods: some seconds of one request.
MAX_SIMULATED_STEPS = 600_000_000


def forecast(context: Reader, subject: Subject, horizon: int, future: Future | None) -> results.Forecast:
    context.kernels.require()
    found = forecasting.forecast(subject.ensemble(future, horizon), horizon)
    columns = {name: getattr(found, name).tolist() for name in ("lower", "median", "upper")}
    columns |= {"step": list(range(1, horizon + 1)), "volatility": list(map(finite_or_none, found.volatility))}
    return _answer(results.Forecast, columns, subject.heading(None, found.warnings))


def risk(context: Reader, subject: Subject, query: RiskQuery, future: Future | None) -> results.Risk:
    modelled, added = subject.fitted_drift() if query.drift == "fitted" else (0.0, query.drift)
    exposure = _exposure(subject, query, added)
    check_tail_paths(query.levels, query.horizons, query.paths, can_ask_for_more=True)
    if (found := _stored_risk(subject, query, exposure, future)) is None:
        context.kernels.require()
        subject = subject if query.drift == "fitted" else subject.without_long_run_mean()
        ensemble = subject.ensemble(future, max(query.horizons), for_risk=True)
        found = risks.risk(ensemble, query.levels, query.horizons, exposure, query.paths, subject.seed)
    asked = {"side": "short" if exposure.short else "long", "position": query.position, "drift": modelled + added}
    return _answer(results.Risk, vars(found) | asked, subject.heading(query.unit, found.warnings))


def _stored_risk(
    subject: Subject, query: RiskQuery, exposure: risks.Exposure, future: Future | None
) -> risks.Risk | None:
    if subject.stored_risk is None or query.drift or future or exposure.money is not None:
        return None
    usual = subject.stored_risk["short" if exposure.short else "long"]
    stored = {(row.horizon, row.level): row for row in usual.rows}
    wanted = [(horizon, level) for horizon in query.horizons for level in query.levels]
    return replace(usual, rows=[stored[each] for each in wanted]) if stored.keys() >= {*wanted} else None


def check_tail_paths(levels: list[float], horizons: list[int], paths: int, *, can_ask_for_more: bool) -> None:
    if max(horizons) > 1 and (1 - max(levels)) * paths < risks.LEAST_TAIL_PATHS:
        needed = round(risks.LEAST_TAIL_PATHS / (1 - max(levels))) + 1
        is_in_reach = can_ask_for_more and needed <= MAX_PATHS
        remedy = f"Send `paths={needed}` or more" if is_in_reach else "Ask for it at the horizon 1 only"
        raise InputError(f"Too few simulated paths lie beyond the `level` {max(levels):g}. {remedy}.")


def option_inputs(
    context: Reader, subject: Subject, horizons: list[int] | None, unit: str | None, future: Future | None
) -> results.OptionInputs:
    clock = subject.clock(unit)
    context.kernels.require()
    a_year = min(max(round(clock.periods_per_year), 1), inputs.MAX_OPTION_HORIZON)
    ensemble = subject.ensemble(future, max(horizons or [a_year]))
    found = inputs.option_inputs(ensemble, subject.all_draws() if subject.all_draws else {}, horizons, clock)
    warnings = list(found.warnings)
    if subject.is_assumed(unit):
        message = (
            f"The returns' unit was not declared, and was taken to be {subject.unit(None)}. If it is not, every "
            "volatility here is wrong by a factor of 100. Add `unit` to this request."
        )
        warnings.insert(0, Notice("unit_assumed", message))
    return _answer(results.OptionInputs, vars(found) | vars(clock), subject.heading(unit, warnings))


def option_prices(context: Reader, subject: Subject, body: OptionPricesRequest) -> results.OptionPrices:
    subject.require_unit(body.unit, "Option prices need")
    clock, longest = subject.clock(body.unit), max(option.horizon for option in body.options)
    if longest > MAX_OPTION_YEARS * clock.periods_per_year:
        raise InputError(f"A `horizon` of {longest} periods is over {MAX_OPTION_YEARS} years. Send a shorter one.")
    if longest * body.paths > MAX_SIMULATED_STEPS:
        raise InputError(f"At the horizon {longest}, `paths` may be at most {MAX_SIMULATED_STEPS // longest:,}.")
    context.kernels.require()
    market = Market(body.spot, body.rate, body.dividend_yield, body.volatility_risk_premium)
    options = [Option(**option.model_dump()) for option in body.options]
    found = price_options(subject.ensemble(body.future, longest), options, market, clock, body.paths, subject.seed)
    fields = vars(found) | vars(market) | vars(clock)
    return _answer(results.OptionPrices, fields, subject.heading(body.unit, found.warnings))


def _exposure(subject: Subject, query: RiskQuery, drift: float) -> risks.Exposure:
    is_negative, whole = query.position is not None and query.position < 0, subject.clock(query.unit).whole
    if query.position is not None:
        subject.require_unit(query.unit, "Losses in money need")
    if is_negative and query.side == "long":
        raise InputError("A negative `position` is short, but `side` is long. Remove `side`, or the minus sign.")
    if abs(drift) > (LARGEST_ABSOLUTE_RETURN if subject.unit(query.unit) == ABSOLUTE else whole):
        raise InputError(f"`drift` is one period's expected log return, in {subject.unit(query.unit)}; not over 100%.")
    money = None if query.position is None else abs(query.position)
    return risks.Exposure(is_negative or query.side == "short", drift, money, whole)


def _answer(schema: type[_Answer], fields: dict[str, Any], heading: dict[str, Any]) -> _Answer:
    return schema.model_validate(fields | heading, from_attributes=True)
