"""`volserve fit`, `compare` and `backtest`."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option, Typer, TyperException, echo

from volserve.commands.groups import with_groups
from volserve.commands.options import (
    ModelChoice,
    NoWait,
    Reading,
    ReadingRegressors,
    Sampling,
    Source,
    content_of,
    flag_of,
    joined,
)
from volserve.commands.output import Chart, Output, report
from volserve.commands.presenting import TableChoice, present
from volserve.commands.risk import RiskChoice
from volserve.commands.service import Service

if TYPE_CHECKING:
    from volserve import Client

estimating = Typer()


@estimating.command()
@with_groups
def fit(
    source: Source,
    model: ModelChoice,
    risk: RiskChoice,
    output: Output,
    choice: TableChoice,
    chart: Chart,
    sampling: Sampling,
    reading: Reading,
    service: Service,
    no_wait: NoWait = False,
) -> None:
    """Print a model's estimates, and tomorrow's volatility and VaR."""
    _run("fit", source, reading, joined(model.given(), sampling.given()), service, no_wait, output, chart, risk, choice)


@estimating.command()
@with_groups
def compare(
    source: Source,
    output: Output,
    chart: Chart,
    sampling: Sampling,
    reading: ReadingRegressors,
    service: Service,
    model: Annotated[
        list[str] | None,
        Option(
            help="Such as t, or t+leverage+switching+ar=1+regressors=vix; repeat it. By default the ten basic ones."
        ),
    ] = None,
    no_wait: NoWait = False,
) -> None:
    """Rank models by their Bayes factors."""
    options = joined({"models": model} if model else {}, sampling.given())
    _run("compare", source, reading, options, service, no_wait, output, chart, RiskChoice(), TableChoice())


@estimating.command()
@with_groups
def backtest(
    source: Source,
    model: ModelChoice,
    output: Output,
    chart: Chart,
    sampling: Sampling,
    reading: Reading,
    service: Service,
    start: Annotated[int | None, Option(help="The returns before the first forecast; 1000 by default.")] = None,
    refit_every: Annotated[int | None, Option(help="The periods between fits; 250 by default.")] = None,
    window: Annotated[int | None, Option(help="The most returns in a fit. By default all so far.")] = None,
    level: Annotated[list[float] | None, Option(help="Of the VaR, 0.99 by default; repeat it for several.")] = None,
    side: Annotated[Literal["long", "short"] | None, Option(help="The position; long by default.")] = None,
    horizon: Annotated[int | None, Option(help="The periods that each forecast covers; 1 by default.")] = None,
    breaches: Annotated[bool, Option("--breaches", help="Give the breaches in place of the result.")] = False,
    no_wait: NoWait = False,
) -> None:
    """Test a model's VaR out of sample, beside GARCH and others."""
    own = {
        "start": start,
        "refit_every": refit_every,
        "window": window,
        "levels": level,
        "side": side,
        "horizon": horizon,
    }
    options = joined(
        {name: value for name, value in own.items() if value is not None} | model.given(), sampling.given()
    )
    choice = TableChoice("breaches" if breaches else None)
    _run("backtest", source, reading, options, service, no_wait, output, chart, RiskChoice(), choice)


def _run(
    verb: str,
    source: Source,
    reading: Reading,
    options: dict[str, Any],
    service: Service,
    no_wait: bool,
    output: Output,
    chart: Chart,
    risk: RiskChoice,
    choice: TableChoice,
) -> None:
    from volserve.client.kinds import BacktestJob, FitJob

    if (source.file is None) == (source.series is None):
        raise TyperException(f"Name either a file, as in `volserve {verb} prices.csv`, or a stored --series.")
    if no_wait and (output.output or chart.plot or risk.given() or risk.future or choice.table):
        raise TyperException("With --no-wait there is no result yet. Ask `volserve jobs wait ID` for it.")
    choice.check(BacktestJob if verb == "backtest" else FitJob, risk)
    content = content_of(source.file) if source.file else None
    with service.client(needs_store=no_wait or content is None) as client:
        risk.read_future(client)
        data, lead, options = _data(client, content, source, joined(reading.given(), options))
        job = getattr(client, verb)(data, wait=not no_wait, **options)
        if not no_wait:
            present(job, output, chart, risk, choice, lead)
        elif output.as_json:
            output.give(None, job, data, data.warnings)
        else:
            report(data.warnings)
            echo(job.id)


def _data(
    client: "Client", content: bytes | None, source: Source, options: dict[str, Any]
) -> tuple[Any, str, dict[str, Any]]:
    """Also a line on how it was read, and the options that are left for the job."""
    from volserve.client.models import model_named, read_file, with_model
    from volserve.client.tabular import printable

    options = joined({name: value for name, value in source.given().items() if name not in ("file", "series")}, options)
    if content is None:
        if named := [name for name in options if name.endswith(("_column", "_columns"))]:
            raise TyperException(f"{flag_of(named[0])} reads a file. A model names a stored series' columns itself.")
        return client.series.get(source.series or ""), "", options
    if isinstance(options.get("models"), list):
        options["models"] = list(map(model_named, options["models"]))
    preview = read_file(client.series, content, options := with_model(options))
    return preview, printable(preview.how_read) + "\n", options
