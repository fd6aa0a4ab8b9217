"""`volserve ledger`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option, Typer, TyperException, echo

from volserve.commands.groups import with_groups
from volserve.commands.options import Group, Tags
from volserve.commands.output import Output
from volserve.commands.service import Service, with_flags

if TYPE_CHECKING:
    from volserve import Client, Portfolio, Series

ledger = Typer(help="Read what was reported, and test it against the outcomes.", no_args_is_help=True)
Revisions = Annotated[bool, Option("--revisions", help="Every revision of each origin, and not only the last.")]


@dataclass
class Whose:
    series: Annotated[str | None, Option(help="A series' name or id.")] = None
    portfolio: Annotated[str | None, Option(help="A portfolio's name or id.")] = None

    def __post_init__(self) -> None:
        if self.series and self.portfolio:
            raise TyperException("Give either --series or --portfolio.")

    @property
    def is_named(self) -> bool:
        return bool(self.series or self.portfolio)

    def find(self, client: "Client") -> "Series | Portfolio":
        if self.series:
            return client.series.get(self.series)
        if self.portfolio:
            return client.portfolios.get(self.portfolio)
        raise TyperException("Name one with --series or --portfolio.")

    def refuse_beside(self, tags: list[str] | None) -> None:
        if tags and self.is_named:
            raise TyperException("--tag chooses among all series. Leave out it, or --series and --portfolio.")


@dataclass
class Origins(Group):
    from_date: Annotated[str | None, Option(help="The first origin.")] = None
    to_date: Annotated[str | None, Option(help="The last origin.")] = None
    level: Annotated[float | None, Option(help="Of the VaR: 0.95, 0.975 or, by default, 0.99.")] = None
    side: Annotated[Literal["long", "short"] | None, Option(help="For series; long by default.")] = None


@ledger.command()
@with_groups
def history(
    whose: Whose,
    origins: Origins,
    output: Output,
    service: Service,
    revisions: Revisions = False,
    last: Annotated[int | None, Option(help="Only so many rows, from the end.")] = None,
) -> None:
    """A series' or a portfolio's figures at each origin, with their outcomes."""
    from volserve.client.tabular import Summary

    with service.client() as client:
        found = whose.find(client).history(revisions=revisions, last=last, **origins.given())
        output.give(Summary(found._blocks()), found, found, found.warnings)


@ledger.command()
@with_groups
def entries(
    whose: Whose,
    origins: Origins,
    output: Output,
    service: Service,
    tag: Tags = None,
    breaches: Annotated[bool, Option("--breaches", help="Only those whose 99% VaR was breached.")] = False,
    revisions: Revisions = False,
    limit: Annotated[int | None, Option(help="The most rows: by default 50 on the screen, and all in a file.")] = None,
) -> None:
    """The entries of every series and portfolio, the latest first."""
    from volserve.client.tabular import Summary

    wanted: dict[str, Any] = origins.given() | {"series_id": whose.series, "portfolio_id": whose.portfolio}
    most = limit or (None if output.output or output.as_json else 50)
    with service.client() as client:
        rows = client.ledger.entries(tag or (), limit=most, breaches=breaches, revisions=revisions, **wanted)
    shown = ("name", "origin", "var", "es", "outcome_date", "realised", "breach", "unit", "source", "revision")
    table = {name: [getattr(row, name) for row in rows] for name in shown}
    output.give(Summary([table]) if rows else "There are no such entries.", rows, rows)


@ledger.command()
@with_groups
def coverage(
    whose: Whose,
    origins: Origins,
    output: Output,
    service: Service,
    tag: Tags = None,
    source: Annotated[list[str] | None, Option(help="Only published, late or backtest; repeat it for several.")] = None,
) -> None:
    """Basel's traffic light and the tests, by default for everything. --output FILE.html writes a report to print."""
    from volserve.client.tabular import Summary

    whose.refuse_beside(tag)
    options: dict[str, Any] = (
        origins.given() | {"source": source or ()} | ({} if whose.is_named else {"tags": tag or ()})
    )
    with service.client() as client:
        asked = whose.find(client) if whose.is_named else client.ledger
        found = asked.coverage(**options)
        if output.output and output.output.suffix.lower() in (".html", ".htm"):
            asked.coverage_report(output.output, **options)
            output = Output(output.as_json)
        output.give(Summary(found._blocks()), found, found, found.warnings)


@ledger.command()
@with_groups
def add_past(
    whose: Whose,
    service: Service,
    tag: Tags = None,
    periods: Annotated[int | None, Option(min=1, help="How far back; 250 by default.")] = None,
    backtest: Annotated[str | None, Option(metavar="ID", help="Take this backtest, and run none.")] = None,
) -> None:
    """Give a series, a portfolio or a tag's series a past from a backtest, marked as such. It cannot be undone."""
    from volserve.client.errors import JobError, ServiceError
    from volserve.client.tabular import printable

    whose.refuse_beside(tag)
    if backtest and (tag or periods):
        raise TyperException("--backtest is of one series or portfolio, and has its own length. Leave out the rest.")
    failed = 0
    with service.client() as client:
        for each in [one for one in client.series.list(tag) if not one.ended] if tag else [whose.find(client)]:
            try:
                past = each.add_past(backtest, periods=periods or 250)
            except (ServiceError, JobError) as error:
                failed += 1
                echo(printable(f"{each.name}: {with_flags(str(error))}"), err=True)
            else:
                span = f", from {past.first_origin} to {past.last_origin}" if past.added else ""
                echo(printable(f"{each.name}: {past.added:,} entries added{span}."))
    if failed:
        raise TyperException(f"{failed:,} got no past.")
