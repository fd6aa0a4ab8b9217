"""`volserve portfolio`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Option, Typer, TyperException, echo

from volserve.commands.groups import with_groups
from volserve.commands.options import AsOf, ClosedDays, FileArgument, Group, NoWait, content_of
from volserve.commands.output import Output
from volserve.commands.service import Service

if TYPE_CHECKING:
    from volserve import Job, Portfolio

portfolio = Typer(help="Store positions, and read their risk from one joint model.", no_args_is_help=True)
Name = Annotated[str, Argument(metavar="PORTFOLIO", help="Its name or id.")]
Currency = Annotated[str | None, Option(help="That of its figures; USD by default.")]
Rates = Annotated[
    list[str] | None, Option(metavar="CODE=SERIES", help="Such as EUR=EURUSD, or JPY=1/USDJPY; repeat it for several.")
]
Levels = Annotated[list[float] | None, Option(help="Of the VaR, 0.99 by default; repeat it for several.")]
Horizon = Annotated[int, Option(help="In periods.")]
Paths = Annotated[int | None, Option(help="Scenarios; usually 65,536.")]


@dataclass
class PositionsReading(Group):
    size: Annotated[
        Literal["value", "quantity", "sensitivity"] | None, Option(help="The column to take, if there are several.")
    ] = None
    series_column: Annotated[str | None, Option(help="The header of the series' names.")] = None
    tag_column: Annotated[str | None, Option(help="The header of the tags.")] = None
    decimal: Annotated[Literal["point", "comma"] | None, Option(help="The decimal mark.")] = None
    sheet: Annotated[str | None, Option(help="A workbook's sheet.")] = None
    separator: Annotated[str | None, Option(help="comma, semicolon, tab, pipe or space.")] = None
    encoding: Annotated[str | None, Option(help="Such as cp1251.")] = None


@dataclass
class History(Group):
    from_date: Annotated[str | None, Option(help="Leave out the returns before this date.")] = None
    sampling: Annotated[Literal["daily", "weekly", "monthly"] | None, Option(help="The length of a period.")] = None
    closed_days: ClosedDays = None
    seed: Annotated[int | None, Option(help="For the simulated figures.")] = None


@portfolio.command()
@with_groups
def create(
    file: FileArgument,
    reading: PositionsReading,
    output: Output,
    service: Service,
    name: Annotated[str | None, Option(help="By default the file's.")] = None,
    currency: Currency = None,
    exchange_rate: Rates = None,
) -> None:
    """Store a file of positions. It has a column for the series, and one for the value or the quantity."""
    content, rates = content_of(file), _pairs(exchange_rate, "--exchange-rate")
    with service.client() as client:
        made = client.portfolios.create(
            name or file.stem, content, currency=currency, exchange_rates=rates, **reading.given()
        )
        _give(made, output)


@portfolio.command()
@with_groups
def update(name: Name, file: FileArgument, reading: PositionsReading, output: Output, service: Service) -> None:
    """Replace all its positions by a file's. Its fit stays."""
    content = content_of(file)
    with service.client() as client:
        _give(client.portfolios.get(name).set_positions(content, **reading.given()), output)


@portfolio.command()
@with_groups
def change(
    name: Name,
    output: Output,
    service: Service,
    rename: Annotated[str | None, Option("--name", help="A new name.")] = None,
    currency: Currency = None,
    exchange_rate: Rates = None,
) -> None:
    """Rename it, or replace its currency or all its exchange rates."""
    if not (rename or currency or exchange_rate):
        raise TyperException("Name what to change, such as --name or --exchange-rate.")
    rates = _pairs(exchange_rate, "--exchange-rate") or None
    with service.client() as client:
        _give(client.portfolios.get(name).change(name=rename, currency=currency, exchange_rates=rates), output)


@portfolio.command("list")
@with_groups
def list_portfolios(output: Output, service: Service) -> None:
    """The portfolios."""
    with service.client() as client:
        output.give_table(client.portfolios.list(), "There are no portfolios. `volserve portfolio create` makes one.")


@portfolio.command()
@with_groups
def show(name: Name, output: Output, service: Service, as_of: AsOf = None) -> None:
    """Its positions: today's, or those behind a past day's figures."""
    with service.client() as client:
        if as_of:
            recorded = client.portfolios.get(name).recorded_positions(as_of)
            output.give(recorded, recorded, recorded, recorded.warnings)
        else:
            _give(client.portfolios.get(name), output)


@portfolio.command()
@with_groups
def summary(name: Name, output: Output, service: Service, as_of: AsOf = None) -> None:
    """Its 99% figures and limits, and their change from the market, the model and the positions."""
    with service.client() as client:
        found = client.portfolios.get(name).summary(as_of)
        output.give(found, found, found, found.warnings)


@portfolio.command()
@with_groups
def fit(name: Name, history: History, output: Output, service: Service, no_wait: NoWait = False) -> None:
    """Fit its series together. A schedule does that with --portfolio."""
    _check_waiting(no_wait, output)
    with service.client() as client:
        job = client.portfolios.get(name).fit(wait=not no_wait, **history.given())
        _give_job(job, None if no_wait else job.series(), output)


@portfolio.command()
@with_groups
def risk(
    name: Name,
    output: Output,
    service: Service,
    level: Levels = None,
    horizon: Annotated[list[int] | None, Option(help="In periods, 1 by default; repeat it for several.")] = None,
    trade: Annotated[
        list[str] | None,
        Option(metavar="SERIES=VALUE", help="A what-if, in the currency in which the series is held; repeat it."),
    ] = None,
    paths: Paths = None,
    as_of: AsOf = None,
    table: Annotated[Literal["totals", "positions", "tags"], Option(help="The table for --output.")] = "totals",
) -> None:
    """Its VaR and expected shortfall from the last date, and which positions cause them."""
    trades = _numbers(trade, "--trade") or None
    with service.client() as client:
        answer = client.portfolios.get(name).risk(level or 0.99, horizon or 1, trades=trades, paths=paths, as_of=as_of)
        tables = {"totals": answer, "positions": answer.contributions(), "tags": answer.by_tag()}
        output.give(answer if table == "totals" else None, answer, tables[table], answer.warnings)


@portfolio.command()
@with_groups
def stress(
    name: Name,
    output: Output,
    service: Service,
    replay: Annotated[
        list[str] | None, Option(metavar="FROM:TO", help="Such as 2020-02-19:2020-03-23; repeat it for several.")
    ] = None,
    shock: Annotated[
        list[str] | None, Option(metavar="SERIES=RETURN", help="Such as SPY=-0.1. Several make one scenario.")
    ] = None,
) -> None:
    """Its profit if past moves came again, or if some series were shocked and the rest moved as expected."""
    scenarios: list[dict[str, Any]] = [
        dict(zip(("from_date", "to_date"), each.partition(":")[::2], strict=True)) for each in replay or ()
    ]
    scenarios += [{"shocks": _numbers(shock, "--shock")}] if shock else []
    if not scenarios:
        raise TyperException("Give a scenario, with --replay or --shock.")
    with service.client() as client:
        answer = client.portfolios.get(name).stress(scenarios)
        output.give(answer, answer, answer.by_position(), answer.warnings)


@portfolio.command()
@with_groups
def correlations(name: Name, output: Output, service: Service, horizon: Horizon = 1) -> None:
    """Those of its series' returns. With --json, the covariances too."""
    with service.client() as client:
        answer = client.portfolios.get(name).covariance(horizon)
        output.give(None, answer, answer.correlations(), answer.warnings)


@portfolio.command()
@with_groups
def scenarios(name: Name, output: Output, service: Service, horizon: Horizon = 1, paths: Paths = None) -> None:
    """The simulated log returns behind its risk, as CSV."""
    with service.client() as client:
        answer = client.portfolios.get(name).scenarios(horizon, paths=paths)
        output.give(None, answer, answer, answer.warnings)


@portfolio.command()
@with_groups
def backtest(
    name: Name,
    history: History,
    output: Output,
    service: Service,
    start: Annotated[int | None, Option(help="The periods before the first forecast; 1000 by default.")] = None,
    refit_every: Annotated[int | None, Option(help="The periods between fits; 250 by default.")] = None,
    window: Annotated[int | None, Option(help="The most periods in a fit. By default all so far.")] = None,
    level: Levels = None,
    no_wait: NoWait = False,
) -> None:
    """Test the VaR of today's positions out of sample, beside historical simulation and EWMA."""
    _check_waiting(no_wait, output)
    options: dict[str, Any] = history.given() | {
        "start": start,
        "refit_every": refit_every,
        "window": window,
        "levels": level,
    }
    with service.client() as client:
        job = client.portfolios.get(name).backtest(wait=not no_wait, **options)
        _give_job(job, None if no_wait else job.rows(), output)


@portfolio.command()
@with_groups
def delete(name: Name, service: Service) -> None:
    """Remove a portfolio. Its series and its fits stay."""
    with service.client() as client:
        found = client.portfolios.get(name)
        found.delete()
        echo(f"The portfolio {found.name!r} is deleted.")


def _give(found: "Portfolio", output: Output) -> None:
    output.give(found, found, found.table(), found.warnings)


def _check_waiting(no_wait: bool, output: Output) -> None:
    if no_wait and (output.output or output.as_json):
        raise TyperException("With --no-wait there is no result yet. Ask `volserve jobs wait ID` for it.")


def _give_job(job: "Job[Any]", table: Any, output: Output) -> None:
    if table is None:
        echo(job.id)
    else:
        output.give(job, job.result, table, job.result.warnings)


def _pairs(texts: list[str] | None, flag: str) -> dict[str, str]:
    """A name may hold = itself, as Yahoo's do."""
    pairs = [each.partition("=") if flag == "--exchange-rate" else each.rpartition("=") for each in texts or ()]
    if not all(name and value for name, _, value in pairs) or len({name for name, *_ in pairs}) < len(pairs):
        raise TyperException(f"Write each {flag} as NAME=VALUE, and each name once.")
    return {name: value for name, _, value in pairs}


def _numbers(texts: list[str] | None, flag: str) -> dict[str, float]:
    try:
        return {name: float(value) for name, value in _pairs(texts, flag).items()}
    except ValueError:
        raise TyperException(f"{flag} takes a plain number after =, such as -0.1 or 1e6.") from None
