"""The options that several commands take. What is not given is left to the service."""

import json
import re
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option, TyperException

from volserve.client.generated.model_parts import DEFAULT_LAW, DEFAULT_PROCESS, LAWS, MEASUREMENTS, Mean, Process
from volserve.commands.measurements import input_columns, settings, switches, with_members

_LAWS = ", ".join(f"{law} (default)" if law == DEFAULT_LAW else law for law in LAWS)
FileArgument = Annotated[Path, Argument(help="CSV, Excel, Parquet or JSON, as it was saved; - for standard input.")]
Tags = Annotated[list[str] | None, Option("--tag", help="A tag; repeat it for several.")]
AsOf = Annotated[str | None, Option(metavar="DATE", help="What was reported with this origin.")]
NoWait = Annotated[bool, Option("--no-wait", help="Print the job's id, and leave it running on the service.")]
Column = Annotated[
    str | None, Option(help="The values' header or position. By default the adjusted close or the like.")
]
PeriodsPerYear = Annotated[float | None, Option(help="For yearly figures. By default from the dates, else 252.")]
Kind = Literal["prices", "returns", "levels"]
Unit = Literal["percent", "decimal", "absolute"]
ClosedDays = Annotated[
    Literal["detect", "keep"] | None, Option(help="keep reads filled days and frozen quotes as returns too.")
]


class Group:
    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None and value is not False}


@dataclass
@with_members(input_columns())
class Reading(Group):
    kind: Annotated[Kind | None, Option(help="What the values are; levels for a yield or a spread.")] = None
    unit: Annotated[Unit | None, Option(help="The unit of the returns; absolute for profits.")] = None
    closed_days: ClosedDays = None
    return_type: Annotated[Literal["log", "simple"] | None, Option(help="What returns are; log by default.")] = None
    date_column: Annotated[str | None, Option(help="The dates' header or position, or none.")] = None
    date_order: Annotated[Literal["dmy", "mdy", "ymd"] | None, Option(help="For dates like 01/02/03.")] = None
    decimal: Annotated[Literal["point", "comma"] | None, Option(help="The decimal mark.")] = None
    missing: Annotated[list[str] | None, Option(help="A further mark for a missing value.")] = None
    sheet: Annotated[str | None, Option(help="A workbook's sheet.")] = None
    separator: Annotated[str | None, Option(help="comma, semicolon, tab, pipe, space or none.")] = None
    encoding: Annotated[str | None, Option(help="Such as cp1251.")] = None


@dataclass
class ReadingRegressors(Reading):
    """For the commands that have no one model to name them."""

    regressor_columns: Annotated[
        list[str] | None,
        Option("--regressor", metavar="COLUMN", help="A regressor's header, or NAME=HEADER; repeat it."),
    ] = None


@dataclass
class Source(Group):
    file: Annotated[Path | None, Argument(help="Prices, returns or levels, as saved; - for standard input.")] = None
    column: Column = None
    series: Annotated[str | None, Option(help="A stored series' name or id, in place of a file.")] = None
    from_date: Annotated[str | None, Option(help="The first return's date, of a stored series.")] = None
    to_date: Annotated[str | None, Option(help="The last one's.")] = None
    sampling: Annotated[Literal["daily", "weekly", "monthly"] | None, Option(help="Of a stored series.")] = None
    periods_per_year: PeriodsPerYear = None


@dataclass
@with_members(switches())
class ModelParts(Group):
    errors: Annotated[str | None, Option(help=f"The shocks' law: {_LAWS}.")] = None
    leverage: Annotated[bool, Option("--leverage", help="Let returns move the next period's volatility.")] = False
    mean: Annotated[Mean | None, Option(help="By default the sample's; estimated where the mean has another part.")] = (
        None
    )
    ar: Annotated[int | None, Option(help="The autoregressive order of the mean's errors.")] = None
    ma: Annotated[int | None, Option(help="Their moving-average order.")] = None
    in_mean: Annotated[bool, Option("--in-mean", help="Let the variance enter the mean.")] = False
    regressors: Annotated[
        list[str] | None, Option("--regressor", metavar="COLUMN", help="A regressor of the mean; repeat it.")
    ] = None
    volatility_regressors: Annotated[
        list[str] | None, Option("--volatility-regressor", metavar="COLUMN", help="One of the log-variance.")
    ] = None
    calendar: Annotated[
        list[str] | None, Option(metavar="EFFECT", help="Such as time_of_day, weekend, weekday or month; repeat it.")
    ] = None
    volatility: Annotated[Process | None, Option(help=f"The process; {DEFAULT_PROCESS} by default.")] = None

    def given(self) -> dict[str, Any]:
        own = super().given()
        for each in MEASUREMENTS:
            if law := own.pop(f"{each.name}_law", None):
                own[each.name] = law
        return own


@dataclass
@with_members(settings())
class ModelChoice(ModelParts):
    model: Annotated[
        str | None, Option(help="auto for the recommended one, or text such as t+leverage, in place of the parts.")
    ] = None
    method: Annotated[str | None, Option(help="mcmc (default), ml, qml, log_garch, gmm, sml or sem.")] = None


@dataclass
class Sampling(Group):
    seed: Annotated[int | None, Option(help="The same seed gives the same numbers.")] = None
    draws: Annotated[int | None, Option(help="The draws to keep, over all chains.")] = None
    chains: Annotated[int | None, Option(help="The number of chains.")] = None
    sampler: Annotated[str | None, Option(help="marginal (default), single_move, mixture or multi_move.")] = None
    field: Annotated[
        list[str] | None, Option(metavar="NAME=JSON", help="Any other field of the request: 'fixed={\"phi\": 0.98}'.")
    ] = None

    def given(self) -> dict[str, Any]:
        own = super().given()
        return joined(own, assignments(own.pop("field", []), "--field"))


def content_of(file: Path) -> bytes:
    return sys.stdin.buffer.read() if str(file) == "-" else file.read_bytes()


def flag_of(field: str) -> str:
    return "--" + re.sub("regressors$|regressor_columns", "regressor", field).replace("_", "-")


def joined(first: dict[str, Any], second: dict[str, Any]) -> dict[str, Any]:
    if twice := first.keys() & second.keys():
        raise TyperException(f"`{twice.pop()}` is given twice. Give it once.")
    return first | second


def assignments(texts: list[str], option: str) -> dict[str, Any]:
    """A value that is no JSON is text."""
    found = {}
    for text in texts:
        name, sign, value = text.partition("=")
        if not (name and sign):
            raise TyperException(f"Write {option} as NAME=VALUE, not {text!r}.")
        try:
            found[name] = json.loads(value)
        except ValueError:
            found[name] = value
    return found
