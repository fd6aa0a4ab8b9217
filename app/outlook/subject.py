"""What is forecast from: a stored result, with what its answers must say of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from volserve.app.context import Context
from volserve.app.data.dataset import DATA_BUNDLE, Dataset
from volserve.app.data.frequency import period_of_result
from volserve.app.jobs import kinds
from volserve.app.jobs import service as jobs
from volserve.app.jobs.reading import Reader
from volserve.app.jobs.records import JobRecord
from volserve.app.outlook.future import read_future, regressors_needed, require_dates, require_regressors
from volserve.app.outlook.parameters import Future
from volserve.app.outlook.warnings import with_a_figure
from volserve.estimation.data.returns import ABSOLUTE, UNITS
from volserve.estimation.data.sample import Sample
from volserve.estimation.errors import InputError
from volserve.estimation.forecast.drift import long_run_means, without_long_run_mean
from volserve.estimation.forecast.ensemble import Ensemble
from volserve.estimation.forecast.risk import Risk
from volserve.estimation.forecast.state import FilteredState
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.arrays import Points
from volserve.estimation.pricing.option_inputs import Clock
from volserve.estimation.results import Notice


@dataclass(frozen=True)
class Subject:
    job: JobRecord
    result: dict[str, Any]
    # Each state, with its model's probability.
    parts: Sequence[tuple[float, FilteredState]]
    # Every draw of the parameters that there is; None for several models.
    all_draws: Callable[[], Points] | None
    # The returns that the job saw.
    load_sample: Callable[[], Sample]
    # The fields of `Update`, for a series.
    update: dict[str, Any] | None = None
    # For a series, by side: the risk for one period without drift, at the usual levels.
    stored_risk: dict[str, Risk] | None = None

    @classmethod
    def of(
        cls,
        context: Reader,
        job: JobRecord,
        parts: Sequence[tuple[float, FilteredState]],
        all_draws: Callable[[], Points] | None = None,
    ) -> "Subject":
        def load_sample() -> Sample:
            return Dataset.from_bundle(jobs.load_bundle(context, job, DATA_BUNDLE)).sample

        return cls(job, job.result or {}, parts, all_draws, cache(load_sample))

    def without_long_run_mean(self) -> "Subject":
        if not any(model.has_mean for model in self.models):
            return self
        return replace(self, parts=[(p, without_long_run_mean(each, self.load_sample())) for p, each in self.parts])

    def fitted_drift(self) -> tuple[float, float]:
        """The long-run mean of a period's return: what the models add themselves, and what was subtracted first."""
        sample, total = self.load_sample(), sum(probability for probability, _ in self.parts)
        own = sum(p * each.shares @ long_run_means(each.model, each.points, sample) for p, each in self.parts)
        subtracted = sum(p * each.model.mean_of(sample.seen_returns) for p, each in self.parts)
        return float(own / total), subtracted / total + (self.result.get("prefilter") or {}).get("intercept", 0.0)

    @property
    def models(self) -> list[Model]:
        return [state.model for _, state in self.parts]

    def ensemble(self, future: Future | None, steps: int, *, for_risk: bool = False) -> Ensemble:
        """For figures up to so many periods ahead."""
        # Which of a comparison's models are too improbable to be averaged is not for the caller to foresee.
        asked = [Model(**each) for each in self.job.request.get("models", ())] or self.models
        columns = read_future(future or Future(), asked, self.result["last_date"])
        require_regressors(columns, regressors_needed(self.models, for_risk=for_risk), steps)
        require_dates(columns, [state for _, state in self.parts], steps)
        return Ensemble(self.parts, columns)

    @property
    def seed(self) -> int:
        return int(self.result["seed"])

    def heading(self, unit: str | None, warnings: Sequence[Notice]) -> dict[str, Any]:
        """The fields of `Answer`."""
        return {
            "fit_id": self.job.id if self.job.kind == kinds.FIT else None,
            "update": self.update,
            "origin": self.result["last_date"],
            "unit": self.unit(unit),
            "period": period_of_result(self.result),
            "periods_per_year": self.result["periods_per_year"],
            "warnings": with_a_figure([*self.result["warnings"], *warnings]),
        }

    def unit(self, declared: str | None) -> str:
        """A unit that was only assumed can be declared now."""
        own: str = self.result["unit"]
        if declared in (None, own):
            return own
        if not self.result["unit_assumed"]:
            raise InputError(f"`unit` is {declared}, but the returns of this {self.job.kind} are in {own}. Remove it.")
        if self.job.request["return_type"] == "simple":
            raise InputError(
                f'The simple returns were converted as if in {own}. Submit them again with "unit": "{declared}".'
            )
        return str(declared)

    def is_assumed(self, declared: str | None) -> bool:
        return declared is None and self.result["unit_assumed"]

    def require_unit(self, declared: str | None, needed_for: str) -> None:
        """One that is relative to a price."""
        if self.unit(declared) == ABSOLUTE:
            raise InputError(
                f"{needed_for} returns relative to a price, but these changes are in the column's own unit. Take the "
                "figures in that unit, and multiply them by your position's sensitivity, such as its DV01."
            )
        if self.is_assumed(declared):
            raise InputError(
                f"{needed_for} the unit of the returns, which was not declared and only looks like "
                f"{self.result['unit']}. Add `unit`, percent or decimal, to this request or to the {self.job.kind}'s."
            )

    def clock(self, declared: str | None) -> Clock:
        return Clock(self.result["periods_per_year"], UNITS.get(self.unit(declared), 1.0))


FindSubject = Callable[[Context, str], Subject]
