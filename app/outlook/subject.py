"""What is forecast from: a stored result, with what its answers must say of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from app.context import Context
from app.jobs.records import JobRecord, Kind
from app.outlook.future import read_future, regressors_needed, require_dates, require_regressors
from app.outlook.parameters import Future
from estimation.arrays import Points
from estimation.data.returns import UNITS
from estimation.errors import InputError
from estimation.model import Model
from estimation.outlook.ensemble import Ensemble
from estimation.outlook.option_inputs import Clock
from estimation.outlook.state import Outlook
from estimation.results import Notice

# A result's warnings that only say how its input was read; the others bear on every number that follows from it.
_NOT_CARRIED = {"all_fixed", "dates_reordered", "missing_dropped", "too_close"}


@dataclass(frozen=True)
class Subject:
    job: JobRecord
    result: dict[str, Any]
    # Each outlook, with its model's probability.
    parts: Sequence[tuple[float, Outlook]]
    # Every draw of the parameters that there is; None for several models.
    all_draws: Callable[[], Points] | None
    # The fields of `Update`, for a series.
    update: dict[str, Any] | None = None

    @classmethod
    def of(
        cls, job: JobRecord, parts: Sequence[tuple[float, Outlook]], all_draws: Callable[[], Points] | None = None
    ) -> "Subject":
        return cls(job, job.result or {}, parts, all_draws)

    @property
    def models(self) -> list[Model]:
        return [outlook.model for _, outlook in self.parts]

    def ensemble(self, future: Future | None, steps: int, *, for_risk: bool = False) -> Ensemble:
        """For figures up to so many periods ahead."""
        # Which of a comparison's models are too improbable to be averaged is not for the caller to foresee.
        asked = [Model(**each) for each in self.job.request.get("models", ())] or self.models
        columns = read_future(future or Future(), asked, self.result["last_date"])
        require_regressors(columns, regressors_needed(self.models, for_risk=for_risk), steps)
        require_dates(columns, [outlook for _, outlook in self.parts], steps)
        return Ensemble(self.parts, columns)

    @property
    def seed(self) -> int:
        return int(self.result["seed"])

    def heading(self, unit: str | None, warnings: Sequence[Notice]) -> dict[str, Any]:
        """The fields of `Answer`."""
        carried = [Notice(**each) for each in self.result["warnings"] if each["code"] not in _NOT_CARRIED]
        return {
            "fit_id": self.job.id if self.job.kind == Kind.FIT else None,
            "update": self.update,
            "origin": self.result["last_date"],
            "unit": self.unit(unit),
            "warnings": [*carried, *warnings],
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
        if self.is_assumed(declared):
            raise InputError(
                f"{needed_for} the unit of the returns, which was not declared and only looks like "
                f"{self.result['unit']}. Add `unit`, percent or decimal, to this request or to the {self.job.kind}'s."
            )

    def clock(self, declared: str | None) -> Clock:
        return Clock(self.result["periods_per_year"], UNITS[self.unit(declared)])


FindSubject = Callable[[Context, str], Subject]
