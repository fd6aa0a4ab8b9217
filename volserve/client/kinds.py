"""Each kind of job, with what can be read from it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, Unpack

import numpy as np

from volserve.client import summaries, tables
from volserve.client.analyses import AnalysisJob
from volserve.client.connection import Connection, segment
from volserve.client.errors import ServiceError
from volserve.client.generated import answers
from volserve.client.jobs import Job
from volserve.client.joint import JointBacktestJob, JointFitJob
from volserve.client.options import JobFilter, RiskOptions
from volserve.client.outlook import HasOptions, HasRisk
from volserve.client.records import Rows
from volserve.client.results import BacktestResult, ComparedModel, ComparisonResult, FitResult, Model, RunResult, RunRow
from volserve.client.tabular import Block, Columns, Summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class FitJob(Job[FitResult], HasOptions):
    def summary(
        self, level: float | Sequence[float] = 0.99, horizon: int | Sequence[int] = 1, **options: Unpack[RiskOptions]
    ) -> Summary:
        """The estimates, with the next period's volatility and risk."""
        result = self.result
        outlook, warnings = self._outlook(result.periods_per_year, level, horizon, options)
        doubts = summaries.of_doubts(result.converged, [*result.warnings, *warnings])
        return Summary([*summaries.of_fit(result, self.request, self.model_reason), "", *outlook, *doubts])

    def estimates(self) -> Columns:
        """A row for each parameter and derived quantity."""
        named = self.result.parameters | self.result.derived
        return Columns.of([{"parameter": name, **each.to_dict()} for name, each in named.items()])

    def volatility(self, kind: Literal["smoothed", "filtered", "kalman"] = "smoothed") -> tables.Volatility:
        return self._read(tables.Volatility, "volatility", {"kind": kind})

    def returns(self) -> tables.ReturnsTable:
        """The data that it saw."""
        return self._read(tables.ReturnsTable, "returns")

    def draws(self) -> tables.Draws:
        chains = self._connection.json("GET", f"{self._path}/draws")["parameters"]
        return tables.Draws({name: np.array(values) for name, values in chains.items()})

    def to_arviz(self) -> Any:
        """The chains, for ArviZ."""
        return self.draws().to_arviz()

    @property
    def _title(self) -> str:
        return f"Stochastic volatility: {Model(**self.request['model'])}"

    def diagnostics(self) -> tables.Diagnostics:
        return self._read(tables.Diagnostics, "diagnostics")

    def particle_filter(self, particles: int | None = None) -> tables.ParticleFilter:
        return self._read(tables.ParticleFilter, "particle-filter", {"particles": particles})

    def spillover(self, from_fit: "FitJob | str") -> tables.Spillover:
        return self._read(tables.Spillover, "spillover", {"from_fit": getattr(from_fit, "id", from_fit)})

    def _result_blocks(self) -> list[Block]:
        result = self.result
        return [
            *summaries.of_fit(result, self.request, self.model_reason),
            *summaries.of_doubts(result.converged, result.warnings),
        ]


class CurrentFit(FitJob, answers.CurrentFit):
    def _become(self, fields: Any) -> "CurrentFit":
        """The fit's own route knows nothing of the series."""
        return super()._become(self.to_dict() | fields)


class ComparisonJob(Job[ComparisonResult], HasRisk):
    """Its forecast and risk are averaged over the models."""

    def models(self) -> Rows[ComparedModel]:
        """In the order of the request."""
        return Rows(self.result.models)

    def plot(self) -> "Figure":
        """The models' probabilities."""
        from volserve.client import charts

        return charts.ranking(self.result)

    def best_fit(self) -> FitJob:
        """The most probable model's."""
        fit_id = self.result.models[self.result.best].fit_id or ""
        return FitJob._bound(self._connection, self._connection.json("GET", f"/v1/fits/{segment(fit_id)}"))

    def _result_blocks(self) -> list[Block]:
        result = self.result
        return [*summaries.of_comparison(result), *summaries.of_doubts(result.converged, result.warnings)]


class BacktestJob(Job[BacktestResult]):
    def rows(self) -> tables.BacktestRows:
        """Each day's forecasts and return."""
        return self._read(tables.BacktestRows, "rows")

    def plot(self, level: float | None = None) -> "Figure":
        """The returns against the VaR, by default at the highest level, with its violations."""
        from volserve.client import charts

        title, is_short = f"Backtest of {Model(**self.request['model'])}", self.request.get("side") == "short"
        return charts.violations(title, self.rows(), level, is_short=is_short)

    def breaches(self) -> tables.Breaches:
        """The losses that exceeded the model's VaR."""
        return self._read(tables.Breaches, "breaches")

    def _result_blocks(self) -> list[Block]:
        result = self.result
        return [
            *summaries.of_backtest(result, self.request, self.model_reason),
            *summaries.of_doubts(result.converged, result.warnings),
        ]


class RunJob(Job[RunResult]):
    def outcome(self) -> RunResult:
        """The result with its rows. Of a cancelled or failed run, which has no `result`, what it had done by then."""
        if self.status in ("cancelled", "failed"):
            return self._read(RunResult, "report")
        if self.result.rows is None:  # A list of jobs leaves them out.
            self.refresh()
        return self.result

    def report(self) -> Rows[RunRow]:
        """A row for each series, also if the run was cancelled or has failed."""
        return Rows(self.outcome().rows or [])

    def _result_blocks(self) -> list[Block]:
        return summaries.of_run(self.id, self.result)


_KINDS: dict[str, type[Job[Any]]] = {
    "fit": FitJob,
    "comparison": ComparisonJob,
    "backtest": BacktestJob,
    "run": RunJob,
    "analysis": AnalysisJob,
    "joint_fit": JointFitJob,
    "joint_backtest": JointBacktestJob,
}


class Jobs:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def get(self, job_id: str) -> Any:
        """Of the class that its kind names, such as FitJob."""
        return self._typed(self._connection.json("GET", f"/v1/jobs/{segment(job_id)}"))

    def list(self, limit: int | None = 50, **wanted: Unpack[JobFilter]) -> Rows[Job[Any]]:
        """Newest first. A limit of None gives all."""
        return Rows(map(self._typed, self._connection.items("/v1/jobs", wanted, limit)))

    def _typed(self, fields: Any) -> Job[Any]:
        if not isinstance(fields, dict) or "kind" not in fields:
            raise ServiceError(f"{self._connection.url} did not answer with a job.", "unexpected_answer")
        return _KINDS.get(fields["kind"], Job)._bound(self._connection, fields)
