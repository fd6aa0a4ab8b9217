"""Prints a job that has ended, or a series' outlook."""

from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option, TyperException

from volserve.commands.output import Chart, Output
from volserve.commands.risk import RiskChoice

if TYPE_CHECKING:
    from volserve import Job

_TableName = Literal[
    "risk", "forecast", "volatility", "option-inputs", "returns", "draws", "diagnostics", "statistics", "breaches"
]
_AHEAD = ("risk", "forecast", "option-inputs")
_MAIN_TABLES = {"fit": "estimates", "comparison": "models", "backtest": "rows", "run": "report", "analysis": "table"}
_MAIN_TABLES |= {"joint_fit": "series", "joint_backtest": "scores"}
_WITHOUT_A_CHART = {"analysis": "An analysis", "joint_fit": "A joint fit", "joint_backtest": "A joint backtest"}


@dataclass
class TableChoice:
    table: Annotated[_TableName | None, Option(help="Give this table in place of the result, as CSV or JSON.")] = None

    def check(self, kind: type, risk: RiskChoice) -> None:
        # A joint fit's risk needs positions, which `volserve portfolio` has.
        kind = object if hasattr(kind, "covariance") else kind
        if self.table and not hasattr(kind, self._method):
            raise TyperException(f"This has no table {self.table}. Leave --table out, or name another.")
        if risk.given() and (self.table not in (None, "risk") or not hasattr(kind, "risk")):
            raise TyperException(f"--{next(iter(risk.given()))} is for risk, which this does not give. Remove it.")
        if risk.future and (self.table not in (None, *_AHEAD) or not hasattr(kind, "risk")):
            raise TyperException("--future is for forecasts, risk and options, which this does not give. Remove it.")

    def give(self, subject: Any, risk: RiskChoice, output: Output, doubts: list[Any]) -> None:
        # Their usual horizons may lie beyond the file's end.
        reach = {"horizon": risk.periods} if risk.periods and self.table != "risk" else {}
        table = getattr(subject, self._method)(**risk.given(), **risk.ahead, **reach)
        output.give(None, table, table, [*doubts, *getattr(table, "warnings", [])])

    @property
    def _method(self) -> str:
        return (self.table or "").replace("-", "_")


def wait_and_present(
    job: "Job[Any]", output: Output, chart: Chart, risk: RiskChoice, choice: TableChoice, timeout: float | None = None
) -> None:
    """A run that was cut short is reported before its error, since it may have changed some series' fits."""
    from volserve.client.errors import JobError
    from volserve.client.kinds import RunJob
    from volserve.client.records import Rows
    from volserve.client.summaries import of_run
    from volserve.client.tabular import Summary

    with suppress(JobError):
        job.wait(timeout)
    if isinstance(job, RunJob) and job.status != "succeeded":
        so_far = job.outcome()
        output.give(Summary(of_run(job.id, so_far)), so_far, Rows(so_far.rows or []), so_far.warnings)
    present(job, output, chart, risk, choice)


def present(
    job: "Job[Any]", output: Output, chart: Chart, risk: RiskChoice, choice: TableChoice, lead: str = ""
) -> None:
    from volserve.client.records import Rows

    choice.check(type(job), risk)
    if chart.plot and job.kind in _WITHOUT_A_CHART:
        raise TyperException(f"{_WITHOUT_A_CHART[job.kind]} has no chart. Remove --plot.")
    if job.kind not in _MAIN_TABLES:
        output.give(job, job, Rows([job]))
        return
    subject: Any = job
    result, doubts = job.result, list(job.result.warnings)
    if choice.table:
        choice.give(job, risk, output, doubts)
    else:
        document, wanted = result.to_dict(), risk.given() | risk.ahead
        if wanted and output.wants_json:
            document["risk"] = asked = subject.risk(**wanted)
            doubts += asked.warnings
        words = "" if output.as_json else subject.summary(**wanted) if hasattr(job, "summary") else job
        output.give(f"{lead}{words}", document, getattr(job, _MAIN_TABLES[job.kind])(), doubts)
    chart.save(job, **risk.ahead, periods=risk.periods)
    if failed := getattr(result, "failed", 0):
        raise TyperException(f"{failed:,} of the run's series failed. Their rows say why.")
    if job.kind == "run" and (failed := sum(each.status != "succeeded" for each in result.portfolios)):
        raise TyperException(f"{failed:,} of the run's portfolios failed. Their rows say why.")
