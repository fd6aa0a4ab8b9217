"""`volserve analyse`."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, Typer, TyperException, echo

from volserve.commands.groups import with_groups
from volserve.commands.options import NoWait
from volserve.commands.output import Output
from volserve.commands.service import Service

analysing = Typer()
_Names = list[str] | None
_KINDS = "unit_root, cointegration, causality, short_rate, hjm or forecast_comparison."


@dataclass
class AnalysisChoice:
    from_date: Annotated[str | None, Option(help="Only the rows of this date and later.")] = None
    to_date: Annotated[str | None, Option(help="Only the rows of this date and earlier.")] = None
    periods_per_year: Annotated[float | None, Option(help="For models of rates. By default from the dates.")] = None
    significance: Annotated[float | None, Option(help="The level of the tests; 0.05 by default.")] = None
    lags: Annotated[int | None, Option(help="By default they are chosen.")] = None
    max_lags: Annotated[int | None, Option(help="The most lags to choose from.")] = None
    lag_choice: Annotated[str | None, Option(help="aic, bic or testing.")] = None
    deterministic: Annotated[str | None, Option(help="none, constant, drift or trend.")] = None
    max_integration: Annotated[int | None, Option(help="For causality: the further lags.")] = None
    steps: Annotated[int | None, Option(help="For causality: the periods of the impulse responses.")] = None
    unit: Annotated[str | None, Option(help="Of the rates in the HJM model: percent or decimal.")] = None
    tenors: Annotated[list[float] | None, Option("--tenor", help="A forward's period in years; one each.")] = None
    maturities: Annotated[list[float] | None, Option("--maturity", help="A yield's, in years; one each.")] = None
    models: Annotated[_Names, Option("--model", help="For forecast_comparison; repeat it. By default all.")] = None
    outside: Annotated[_Names, Option(help="A column that only helps to forecast; repeat it.")] = None
    horizons: Annotated[list[int] | None, Option("--horizon", help="Of the forecasts; repeat it.")] = None
    holdout: Annotated[int | None, Option(help="The last rows, on which the forecasts are judged.")] = None
    season: Annotated[int | None, Option(help="The rows in a season of the decomposition.")] = None


@analysing.command()
@with_groups
def analyse(
    kind: Annotated[str, Argument(help=_KINDS)],
    choice: AnalysisChoice,
    output: Output,
    service: Service,
    file: Annotated[Path | None, Argument(help="CSV or Parquet, with a header and any ISO dates first.")] = None,
    column: Annotated[_Names, Option(help="One of the file's; repeat it, in their order. By default all.")] = None,
    series: Annotated[_Names, Option(help="A stored series' name or id; repeat it.")] = None,
    fit: Annotated[_Names, Option(help="For causality: a fit's id, or NAME=ID; repeat it.")] = None,
    log: Annotated[_Names, Option(help="Take this column's log; repeat it.")] = None,
    difference: Annotated[_Names, Option(help="Take this column's changes, after any log; repeat it.")] = None,
    table: Annotated[str | None, Option(help="Give this table of the result in its place, as CSV or JSON.")] = None,
    no_wait: NoWait = False,
) -> None:
    """Test for unit roots, cointegration or causality, or model rates."""
    if not (file or series or fit):
        raise TyperException(f"Name a file, as in `volserve analyse {kind} rates.csv`, or a stored --series.")
    if no_wait and (output.output or table):
        raise TyperException("With --no-wait there is no result yet. Ask `volserve jobs wait ID` for it.")
    logs, differences = log or [], difference or []
    options: dict[str, Any] = vars(choice) | {"columns": column}
    options["fits"] = {each.rpartition("=")[0] or each: each.rpartition("=")[2] for each in fit or ()} or None
    transforms = dict.fromkeys(logs, "log") | {n: "log_" * (n in logs) + "difference" for n in differences}
    with service.client(needs_store=bool(no_wait or series or fit)) as client:
        options["series"] = [client.series.get(each) for each in series] if series else None
        job = client.analyse(kind.replace("-", "_"), file, transforms=transforms or None, wait=not no_wait, **options)
        if no_wait:
            echo(json.dumps(job.to_dict(), indent=2) if output.as_json else job.id)
        elif table:
            output.give(None, job.table(table), job.table(table), job.result.warnings)
        else:
            output.give(job, job.result, job.table(), job.result.warnings)
