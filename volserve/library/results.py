"""Finished calculations with their arrays, and the answers that the service would give from them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from inspect import signature
from typing import Annotated, Any

from pydantic import Field, create_model

from volserve.app.backtests import service as backtests
from volserve.app.backtests.results import BacktestJob
from volserve.app.comparisons import service as comparisons
from volserve.app.comparisons.results import ComparisonJob
from volserve.app.crosschecks import service as crosschecks
from volserve.app.diagnostics import service as diagnostics
from volserve.app.fits import service as fits
from volserve.app.fits.results import FitJob, FitPathKind
from volserve.app.jobs import kinds
from volserve.app.jobs.records import ROWS_OF_RESULT, JobRecord, Status
from volserve.app.joint_fits import figures
from volserve.app.joint_fits import service as joint_fits
from volserve.app.joint_fits.results import JointFitJob
from volserve.app.joint_fits.schemas import JointRiskRequest, Paths
from volserve.app.outlook import parameters as asked
from volserve.app.outlook import service as outlook
from volserve.app.outlook.subject import Subject
from volserve.app.store.bundles import Bundle
from volserve.app.store.ids import new_id
from volserve.estimation.forecast.ensemble import Ensemble
from volserve.library.kernels import use_kernel_cache
from volserve.library.refusals import RefusalError, checked

_Fields = Mapping[str, Any]
_SHOWN_AS: dict[str, Any] = {
    kinds.FIT: FitJob,
    kinds.COMPARISON: ComparisonJob,
    kinds.BACKTEST: BacktestJob,
    kinds.JOINT_FIT: JointFitJob,
}


def new_record(
    kind: str, request: _Fields, result: dict[str, Any] | None = None, parent_id: str | None = None
) -> JobRecord:
    now = datetime.now(UTC)
    own = {"id": new_id(now), "kind": kind, "parent_id": parent_id, "request": dict(request), "result": result}
    own |= {"status": Status.SUCCEEDED, "progress": 1.0, "attempts": 1, "team_id": 0}  # type: ignore[dict-item]
    times = dict.fromkeys(("created_at", "started_at", "finished_at"), now)
    fields: dict[str, Any] = dict.fromkeys(JobRecord.__dataclass_fields__) | own | times
    return JobRecord(**fields)


@dataclass
class Results:
    """One calculation and its parts. It is the `Reader` that the service's answers are written for."""

    records: dict[str, JobRecord] = field(default_factory=dict)
    arrays: dict[str, dict[str, Bundle]] = field(default_factory=dict)

    def keep(self, record: JobRecord, bundles: Mapping[str, Bundle]) -> JobRecord:
        self.records[record.id], self.arrays[record.id] = record, self.bundles(record.id) | dict(bundles)
        return record

    @property
    def jobs(self) -> "Results":
        return self

    @property
    def kernels(self) -> "Results":
        return self

    def require(self) -> None:
        """Each kernel is loaded by its first call."""
        use_kernel_cache(is_for_a_fit=True)

    def get(self, job_id: str) -> JobRecord | None:
        return self.records.get(job_id)

    def children(self, job_id: str) -> list[JobRecord]:
        return [each for each in self.records.values() if each.parent_id == job_id]

    def bundles(self, job_id: str) -> dict[str, Bundle]:
        return self.arrays.get(job_id, {})

    def bundle(self, job_id: str, name: str) -> Bundle | None:
        return self.bundles(job_id).get(name)

    def shown(self, job_id: str) -> Any:
        record, rows = self.records[job_id], self.bundle(job_id, ROWS_OF_RESULT)
        result = record.result and record.result | dict(rows.attributes if rows else {})
        return _SHOWN_AS[record.kind].model_validate(
            vars(record) | {"result": result, "model_reason": record.model_reason}
        )

    def subject(self, job_id: str) -> Subject:
        return (fits.subject if self.records[job_id].kind == kinds.FIT else comparisons.subject)(self, job_id)

    def ensemble(self, job_id: str, future: _Fields | None, steps: int) -> Ensemble:
        """That of the risk figures."""
        self.require()
        given = checked(asked.FutureRequest, {"future": future}).future
        return self.subject(job_id).without_long_run_mean().ensemble(given, steps, for_risk=True)

    def answer(self, job_id: str, question: str, query: _Fields, body: _Fields) -> Any:
        if self.records[job_id].kind == kinds.JOINT_FIT:
            return self._of_a_joint_fit(job_id, question, query, body)
        match question:
            case "forecast" | "risk" | "option-inputs":
                return self._ahead(self.subject(job_id), question, query, checked(asked.FutureRequest, body).future)
            case "option-prices":
                return outlook.option_prices(self, self.subject(job_id), checked(asked.OptionPricesRequest, body))
            case "volatility":
                unit, columns = fits.volatility(self, job_id, _taken(query, kind=(FitPathKind, ...))["kind"])
                return {"unit": unit, **query, **columns}
            case "returns":
                return fits.returns(self, job_id).fields()
            case "draws":
                return {"parameters": fits.draws(self, job_id)}
            case "diagnostics":
                return diagnostics.diagnose(self, job_id)
            case "particle-filter":
                count = _taken(query, particles=(Annotated[int | None, Field(ge=100)], None))["particles"]
                heading, columns = crosschecks.particle_filter(self, job_id, count)
                return heading | columns
            case "rows":
                return backtests.rows(self, job_id)
            case "breaches":
                return backtests.breaches(self, job_id)
        raise needs_a_service(f"`{question}`")

    def _ahead(self, subject: Subject, question: str, query: _Fields, future: asked.Future | None) -> Any:
        if question == "forecast":
            return outlook.forecast(
                self, subject, _taken(query, horizon=(asked.ForecastHorizon, ...))["horizon"], future
            )
        query = {n: v if isinstance(v, list) or n not in ("level", "horizon") else [v] for n, v in query.items()}
        if question == "risk":
            return outlook.risk(
                self, subject, asked.RiskQuery.of(**_taken(query, **_parameters(asked.risk_query))), future
            )
        terms = _taken(query, horizon=(asked.TermHorizons, None), unit=(asked.DeclaredUnit, None))
        return outlook.option_inputs(self, subject, terms["horizon"], terms["unit"], future)

    def _of_a_joint_fit(self, job_id: str, question: str, query: _Fields, body: _Fields) -> Any:
        subject, given = (
            joint_fits.subject(self, job_id),
            _taken(query, horizon=(asked.RiskHorizon, 1), paths=(Paths | None, None)),
        )
        match question:
            case "risk":
                return joint_fits.risk(self, job_id, checked(JointRiskRequest, body))
            case "covariance":
                return figures.covariances(subject, given["horizon"])
            case "scenarios":
                return figures.scenarios(subject, given["horizon"], given["paths"])
            case "factor":
                return subject.heading() | subject.factor
        raise needs_a_service(f"`{question}`")


def needs_a_service(what: str) -> RefusalError:
    return RefusalError(
        f"{what} needs a service, and the library has none. Use `volserve.Client`.", "invalid_request", 422
    )


def _parameters(function: Callable[..., Any]) -> dict[str, Any]:
    return {name: (each.annotation, each.default) for name, each in signature(function).parameters.items()}


def _taken(query: _Fields, **types: Any) -> dict[str, Any]:
    """Checked against the types of the route's parameters."""
    if unknown := query.keys() - types.keys():
        raise TypeError(f"Unexpected keyword argument {min(unknown)!r}. There are {', '.join(types)}.")
    return dict(checked(create_model("Query", **types), query))
