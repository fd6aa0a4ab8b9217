"""Results in words and short tables."""

from collections.abc import Sequence
from typing import Any

from volserve.client.readings import StoredColumn
from volserve.client.records import Notice, lines_of, listed
from volserve.client.results import (
    BacktestResult,
    ComparisonResult,
    Described,
    Figures,
    FitResult,
    Model,
    RunResult,
    Scorecard,
)
from volserve.client.tables import Forecast, Risk
from volserve.client.tabular import Block, Columns

_WHOLE = {"percent": 100, "decimal": 1}


def of_fit(result: FitResult, request: dict[str, Any], reason: str | None = None) -> list[Block]:
    rows = [
        {"parameter": name, "estimate": each.estimate, "sd": each.sd, "2.5%": each.lower, "97.5%": each.upper}
        | ({"ess": round(each.ess)} if each.ess else {})
        for name, each in (result.parameters | result.derived).items()
    ]
    line = f"Log-likelihood {result.log_likelihood:.2f}"
    if evidence := result.log_marginal_likelihood:
        line += f", log marginal likelihood {evidence.value:.2f} (se {evidence.se:.2g})"
    lines = filter(None, [f"{line}. Seed {result.seed}.", result.volume_detrending, reason])
    return [f"Fit of {_method(request)}: {sample_of(result)}", Columns.of(rows), *lines]


def of_forecast(forecast: Forecast, periods_per_year: float, declared_unit: str | None) -> str:
    unit = declared_unit or forecast.unit
    volatility, sign = forecast.volatility[0], "%" * (unit == "percent")
    line, period = f"Volatility after {forecast.origin or 'the last return'}: ", _a_period(forecast.period)
    if volatility is not None:
        yearly = volatility * periods_per_year**0.5
        a_year = f"{yearly / _WHOLE[unit]:.1%}" if unit in _WHOLE else f"{yearly:#.3g}"
        line += f"{volatility:#.3g}{sign} {period}, {a_year} a year; "
    return f"{line}95% band {forecast.lower[0]:#.3g}{sign} to {forecast.upper[0]:#.3g}{sign} {period}."


def _a_period(period: str | None) -> str:
    if period in (None, "observation"):
        return "a period"
    return f"in {period}" if str(period)[0].isdigit() else f"{'an' if period == 'hour' else 'a'} {period}"


def of_risk(risk: Risk) -> list[Block]:
    sign = "%" * (risk.unit == "percent")
    rows = [
        {"level": f"{100 * row.level:g}%", "periods": row.horizon, f"VaR {sign}": row.var, f"shortfall {sign}": row.es}
        | ({} if row.money_var is None else {"VaR in money": row.money_var, "shortfall in money": row.money_es})
        for row in risk.rows
    ]
    subject = f"Losses of a {risk.side} position"
    if risk.unit == "absolute":
        subject = f"{'Falls' if risk.side == 'long' else 'Rises'}, in the values' own unit"
    drift = f", with a drift of {risk.drift:.3g}{sign} {_a_period(risk.period)}" if risk.drift else ""
    return [f"{subject}{drift}:", Columns.of([{k.strip(): r[k] for k in r} for r in rows])]


def of_comparison(result: ComparisonResult) -> list[Block]:
    ranked = sorted(result.models, key=lambda each: -getattr(each.log_marginal_likelihood, "value", -float("inf")))
    rows = [
        {
            "model": str(each.model),
            "probability": None if each.probability is None else f"{each.probability:.1%}",
            "log marginal likelihood": each.log_marginal_likelihood and f"{each.log_marginal_likelihood.value:.2f}",
            "converged": each.converged,
            "evidence against": each.error or (each.evidence_against and each.evidence_against.jeffreys),
        }
        for each in ranked
    ]
    return [f"Comparison of {len(rows)} models: {sample_of(result)}", Columns.of(rows), result.conclusion]


def of_backtest(result: BacktestResult, request: dict[str, Any], reason: str | None = None) -> list[Block]:
    cards: dict[str, Scorecard] = {"this model": result, **result.baselines}
    rows = [
        {
            "level": f"{100 * each.level:g}%",
            "forecaster": name,
            "violations": each.violations,
            "expected": each.expected_violations,
            "Kupiec p": each.kupiec_p,
            "Christoffersen p": each.christoffersen_p,
            "light": each.traffic_light,
            "log score": card.log_score,
        }
        for index in range(len(result.levels))
        for name, card in cards.items()
        for each in [card.levels[index]]
    ]
    horizon, side = request.get("horizon", 1), " of a short position" * (request.get("side") == "short")
    counts = f"{result.levels[0].forecasts:,} {'one' if horizon == 1 else horizon}-period forecasts{side}"
    counts += f" from {len(result.refits)} fits."
    return [f"Backtest of {_method(request)}: {sample_of(result)}", counts, Columns.of(rows), *filter(None, [reason])]


def of_figures(rows: Sequence[Figures], *more: str) -> Columns:
    shown = (
        "name",
        "last_date",
        "unit",
        "unit_assumed",
        "period",
        "volatility",
        "var",
        "es",
        "var_change",
        *more,
        "warnings",
        "error",
    )
    columns = Columns.of([row._cells() for row in rows])
    return Columns({name: columns[name] for name in shown if any(columns.get(name, [])) or (name == "name" and rows)})


def of_run(run_id: str, result: RunResult) -> list[Block]:
    rows = result.rows or []
    line = f"Run {run_id}: {result.succeeded:,} succeeded, {result.failed:,} failed, {result.flagged:,} flagged."
    if any(row.became_current is not None for row in rows):
        line += f" {sum(bool(row.became_current) for row in rows):,} became current."
    if result.warm:
        line += f" {result.warm:,} started warm."
    tables = [of_figures(rows, "became_current", "flags"), _of_portfolios(result)]
    return [line, *filter(None, tables), *lines_of(result.warnings)]


def _of_portfolios(result: RunResult) -> Columns:
    rows: list[dict[str, Any]] = []
    for each in result.portfolios:
        own = {"portfolio": each.name, "last_date": each.last_date, "currency": each.currency}
        notes = {"warnings": " ".join(notice.code for notice in each.warnings)}
        shown = [figure.model_dump(include={"level", "horizon", "var", "es"}) for figure in each.risk]
        rows += [own | figure | notes for figure in shown] or [own | {"error": each.error}]
    return Columns.of(rows)


def of_doubts(converged: bool, warnings: Sequence[Notice]) -> list[Block]:
    unique = {each.message: each for each in warnings}.values()
    return [*([] if converged else ["NOT CONVERGED: do not rely on these numbers."]), *lines_of(unique)]


def sample_of(data: Described) -> str:
    span = f", {data.first_date} to {data.last_date}" if data.first_date else ""
    what = "changes in their own unit" if data.unit == "absolute" else f"returns in {data.unit}"
    missing = f", {data.missing_returns:,} of them missing" if data.missing_returns else ""
    return f"{data.observations:,} {what}{' (assumed)' * data.unit_assumed}{missing}{span}"


def of_columns(columns: Sequence[StoredColumn]) -> str:
    names = [each.name + f" ({each.missing:,} missing)" * bool(each.missing) for each in columns]
    return f"; with {listed(names)}" * bool(names)


def _method(request: dict[str, Any]) -> str:
    return f"{Model(**request['model'])}, by {request['method']}"
