"""`volserve series`."""

from collections import Counter
from typing import Annotated, Any, Literal

from typer import Argument, Option, Typer, TyperException, echo

from volserve.commands.groups import with_groups
from volserve.commands.options import (
    AsOf,
    ClosedDays,
    Column,
    FileArgument,
    Kind,
    NoWait,
    PeriodsPerYear,
    ReadingRegressors,
    Tags,
    Unit,
    content_of,
)
from volserve.commands.output import Chart, Output
from volserve.commands.presenting import TableChoice, present
from volserve.commands.risk import RiskChoice
from volserve.commands.service import Service, with_flags

series = Typer(help="Store series, append to them, and read their latest figures.", no_args_is_help=True)
Name = Annotated[str, Argument(metavar="SERIES", help="Its name or id.")]
Correction = Annotated[bool, Option("--correction", help="Replace stored values that differ.")]


@series.command()
@with_groups
def preview(
    file: FileArgument, output: Output, reading: ReadingRegressors, service: Service, column: Column = None
) -> None:
    """Show how a file would be read. It needs no service."""
    options: dict[str, Any] = reading.given() | {"column": column}
    content = content_of(file)
    with service.client(needs_store=False) as client:
        found = client.series.preview(content, **options)
        output.give(found, found, found, found.warnings)


@series.command()
@with_groups
def create(
    file: FileArgument,
    output: Output,
    reading: ReadingRegressors,
    service: Service,
    name: Annotated[str | None, Option(help="By default the file's.")] = None,
    tag: Tags = None,
    column: Column = None,
    periods_per_year: PeriodsPerYear = None,
) -> None:
    """Store a file's column as a new series."""
    from volserve.client.records import Rows, lines_of
    from volserve.client.tabular import Summary

    options: dict[str, Any] = reading.given() | {
        "column": column,
        "periods_per_year": periods_per_year,
        "tags": tag or (),
    }
    with service.client() as client:
        made = client.series.create(content_of(file), name or (None if str(file) == "-" else file.stem), **options)
        words = Summary([f"Read as {made.kind}: {made.reading}.", repr(made), *lines_of(made.warnings)])
        output.give(words, made, Rows([made]), made.warnings)


@series.command("import")
@with_groups
def import_book(
    file: FileArgument,
    output: Output,
    reading: ReadingRegressors,
    service: Service,
    tag: Tags = None,
    column: Annotated[list[str] | None, Option(help="A column to read; repeat it. By default all.")] = None,
    correction: Correction = False,
    periods_per_year: PeriodsPerYear = None,
) -> None:
    """Make a series of each instrument in a file, or append to the one of its name."""
    from volserve.client.records import lines_of
    from volserve.client.tabular import Summary

    options: dict[str, Any] = reading.given() | {
        "tags": tag or (),
        "columns": column or (),
        "periods_per_year": periods_per_year,
    }
    with service.client() as client:
        book = client.series.store_book(content_of(file), correction=correction, **options)
    doubts = book.warnings + [each for entry in book.items for each in entry.doubts()]
    counts = ", ".join(f"{count:,} {outcome}" for outcome, count in Counter(e.outcome for e in book.items).items())
    output.give(Summary([f"Series: {counts}.", *lines_of(doubts)]), book, book, doubts)
    if book.failed:
        raise TyperException(
            f"{book.failed:,} of the file's instruments failed, and are unchanged. The rest are stored."
        )


@series.command()
@with_groups
def append(
    name: Name,
    file: FileArgument,
    output: Output,
    reading: ReadingRegressors,
    service: Service,
    column: Column = None,
    correction: Correction = False,
) -> None:
    """Add a file's rows to a series. Rows that are stored already are harmless."""
    from volserve.client.records import Rows, lines_of
    from volserve.client.tabular import Summary

    options: dict[str, Any] = reading.given() | {"column": column, "correction": correction}
    with service.client() as client:
        stored = client.series.get(name)
        done = stored.append(content_of(file), **options)
        counts = f"{done.added:,} added, {done.unchanged:,} unchanged, {done.corrected:,} corrected."
        counts += f" {done.completed:,} gained a column's value." * bool(done.completed)
        output.give(Summary([counts, repr(stored), *lines_of(done.warnings)]), done, Rows([stored]), done.warnings)


@series.command("list")
@with_groups
def list_series(output: Output, service: Service, tag: Tags = None) -> None:
    """The stored series."""
    with service.client() as client:
        output.give_table(client.series.list(tag or ()), "There are no such series. `volserve series create` adds one.")


@series.command()
@with_groups
def book(
    output: Output,
    service: Service,
    tag: Tags = None,
    level: Annotated[list[float] | None, Option(help="Of the VaR, 0.99 by default; repeat it for several.")] = None,
    horizon: Annotated[list[int] | None, Option(help="In periods, 1 by default; repeat it for several.")] = None,
    side: Annotated[Literal["long", "short"] | None, Option(help="Long by default.")] = None,
    as_of: AsOf = None,
) -> None:
    """Every series' volatility, VaR and expected shortfall: the latest, or a past day's."""
    from volserve.client.summaries import of_figures
    from volserve.client.tabular import Summary

    with service.client() as client:
        rows = client.series.book(tag or (), level=level, horizon=horizon, side=side, as_of=as_of)
        rows.sort(key=lambda row: (row.name or "").casefold())
        more = [f"var_{each.level}_{each.horizon}" for row in rows for each in row.risk[1:]]
        output.give(
            Summary([of_figures(rows, *more, "change_since", "breach", "limit_use", "new_returns", "ended")]),
            rows,
            rows,
        )


@series.command()
@with_groups
def show(
    name: Name,
    risk: RiskChoice,
    output: Output,
    choice: TableChoice,
    chart: Chart,
    service: Service,
    as_of: AsOf = None,
) -> None:
    """A series' volatility and risk after its last date, from its current fit; or a past day's risk."""
    if as_of and (choice.table or chart.plot or risk.future):
        raise TyperException("--as-of gives the risk that was reported, and takes no --table, --plot or --future.")
    with service.client() as client:
        stored = client.series.get(name)
        choice.check(type(stored), risk)
        risk.read_future(client)
        if as_of:
            reported = stored.risk(as_of=as_of, **risk.given())
            output.give(reported, reported, reported, reported.warnings)
        elif choice.table:
            choice.give(stored, risk, output, [])
        elif output.as_json or output.output:
            found = stored.risk(**risk.given(), **risk.ahead)
            words = "" if output.as_json else stored.summary(**risk.given(), **risk.ahead)
            output.give(words, found, found, found.warnings)
        else:
            echo(with_flags(str(stored.summary(**risk.given(), **risk.ahead))))
        chart.save(stored, **risk.ahead, periods=risk.periods)


@series.command()
@with_groups
def refit(name: Name, output: Output, service: Service, no_wait: NoWait = False) -> None:
    """Make a series' current fit again on today's data. If it converges, it takes that fit's place."""
    if no_wait and (output.output or output.as_json):
        raise TyperException("With --no-wait there is no result yet. Ask `volserve jobs wait ID` for it.")
    with service.client() as client:
        job = client.series.get(name).refit(wait=not no_wait)
        if no_wait:
            echo(job.id)
        else:
            present(job, output, Chart(), RiskChoice(), TableChoice())


@series.command()
@with_groups
def change(
    series_name: Name,
    service: Service,
    name: Annotated[str | None, Option(help="A new name.")] = None,
    tag: Annotated[list[str] | None, Option(help="All its tags; repeat it for several.")] = None,
    unit: Annotated[Unit | None, Option(help="Declares the returns' unit.")] = None,
    kind: Annotated[Kind | None, Option(help="Confirms what the values are.")] = None,
    closed_days: ClosedDays = None,
    periods_per_year: PeriodsPerYear = None,
    pin: Annotated[str | None, Option(metavar="FIT", help="The fit to be its current one, or none.")] = None,
    ended: Annotated[bool | None, Option("--ended/--not-ended", help="Delisted or expired: out of runs.")] = None,
) -> None:
    """Rename or tag a series, say how it is read, pin a fit, or end it."""
    own = {"name": name, "tags": tag, "unit": unit, "periods_per_year": periods_per_year, "pinned_fit_id": pin}
    own |= {"kind": kind, "closed_days": closed_days, "ended": ended}
    fields: dict[str, Any] = {field: value for field, value in own.items() if value is not None}
    if not fields:
        raise TyperException("Name what to change, such as --name or --tag.")
    if pin == "none":
        fields["pinned_fit_id"] = None
    with service.client() as client:
        echo(client.series.get(series_name).change(**fields))


@series.command()
@with_groups
def adjust(
    name: Name,
    date: Annotated[str, Argument(help="The date on which the move ends.")],
    kind: Annotated[
        Literal["split", "distribution", "skip", "genuine", "undo"],
        Argument(help="What the move was; undo removes that date's adjustments."),
    ],
    service: Service,
    ratio: Annotated[float | None, Option(help="A split's: 2 for two-for-one.")] = None,
    amount: Annotated[float | None, Option(help="A distribution's, for each unit.")] = None,
) -> None:
    """Declare a split, a payout, a return to skip or a real crash. The stored values stay as they are."""
    from volserve.client.records import lines_of
    from volserve.client.tabular import Summary

    if kind == "undo" and (ratio, amount) != (None, None):
        raise TyperException("undo takes neither --ratio nor --amount. Remove it.")
    with service.client() as client:
        stored = client.series.get(name)
        if kind == "undo":
            stored.undo_adjustment(date)
        else:
            stored.adjust(date, kind, ratio=ratio, amount=amount)
        echo(with_flags(str(Summary([repr(stored), stored.adjustments().columns(), *lines_of(stored.warnings)]))))


@series.command()
@with_groups
def adjustments(name: Name, output: Output, service: Service) -> None:
    """A series' splits, payouts, skipped returns and confirmed moves."""
    with service.client() as client:
        output.give_table(client.series.get(name).adjustments(), "The series has no adjustments.")


@series.command()
@with_groups
def delete(name: Name, service: Service) -> None:
    """Remove a series. Its fits stay."""
    with service.client() as client:
        stored = client.series.get(name)
        stored.delete()
        echo(f"The series {stored.name!r} is deleted.")
