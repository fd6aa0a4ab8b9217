"""What is forecast from: a stored result, with what its answers must say of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from app.context import Context
from app.jobs.records import JobRecord, Kind
from estimation.arrays import Points
from estimation.errors import InputError
from estimation.outlook.ensemble import Ensemble
from estimation.outlook.option_inputs import Clock
from estimation.outlook.state import Outlook
from estimation.results import Notice
from estimation.sample import UNITS

# A result's warnings that only say how its input was read; the others bear on every number that follows from it.
_NOT_CARRIED = {"all_fixed", "dates_reordered", "missing_dropped", "too_close"}


@dataclass(frozen=True)
class Subject:
    job: JobRecord
    result: dict[str, Any]
    ensemble: Ensemble
    # Every draw of the parameters that there is; None for several models.
    all_draws: Callable[[], Points] | None
    # The fields of `Update`, for a series.
    update: dict[str, Any] | None = None

    @classmethod
    def of(
        cls, job: JobRecord, parts: Sequence[tuple[float, Outlook]], all_draws: Callable[[], Points] | None = None
    ) -> "Subject":
        return cls(job, job.result or {}, Ensemble(parts), all_draws)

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
