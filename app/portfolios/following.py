"""A portfolio's joint fit, filtered on to its series' last dates. A worker can use it too."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from volserve.app.context import Stores
from volserve.app.data.schemas import Selection
from volserve.app.http.problems import ProblemError
from volserve.app.jobs import service as jobs
from volserve.app.jobs.records import JobRecord
from volserve.app.joint_fits.members import Members, stored_members
from volserve.app.joint_fits.storage import MODEL_BUNDLE, model_from_bundle
from volserve.app.joint_fits.subject import JointSubject
from volserve.app.settings import Settings
from volserve.estimation.errors import EstimationError
from volserve.estimation.numerics.execution import Executor
from volserve.estimation.portfolio.assumptions import named
from volserve.estimation.portfolio.joint_model import fit_joint_model
from volserve.estimation.results import Notice

# Series that the fit lacks are estimated within the request, which takes a part of a second for each.
MOST_NEW_SERIES = 10
# The league's fits serve for so many periods.
LONGEST_SERVICE = 500


@dataclass(frozen=True)
class FollowedJointFit:
    stores: Stores
    job: JobRecord
    # The series to filter, each with the time of its last change.
    versions: tuple[tuple[str, datetime | None], ...]

    @classmethod
    def of(cls, stores: Stores, job: JobRecord, needed: Sequence[str]) -> "FollowedJointFit":
        """Of these series, and of the fit's others that are still alive."""
        fitted = job.request["series_ids"]
        versions = stores.series.versions(list(dict.fromkeys([*fitted, *needed])))
        ended = stores.series.ended_among(list(set(fitted) - set(needed)))
        ids = [each for each in fitted if each in needed or (each in versions and each not in ended)]
        if len(new := [each for each in needed if each not in ids]) > MOST_NEW_SERIES:
            names = named(map(repr, stores.series.names_of(new).values()))
            detail = (
                f"The portfolio's fit lacks {len(new)} of the series: {names}. Hold each, if only with a value of 0."
            )
            raise ProblemError(409, "refit_due", f"{detail} {how_to_fit(job.request['portfolio_id'])}")
        return cls(stores, job, tuple((each, versions.get(each)) for each in ids + new))

    @property
    def version(self) -> tuple[object, ...]:
        return self.job.id, self.versions

    @property
    def selection(self) -> Selection:
        return Selection(**{name: self.job.request[name] for name in Selection.model_fields})

    def subject(self, settings: Settings, to_date: str | None = None) -> JointSubject:
        job, selection = self.job, self.selection.model_copy(update={"to_date": to_date})
        members = stored_members(self.stores.series, [each for each, _ in self.versions], selection, settings)
        try:
            earlier = model_from_bundle(jobs.load_bundle(self.stores, job, MODEL_BUNDLE))
            model = fit_joint_model(members.panel, Executor(), earlier)
            return JointSubject.of(job.id, job.request["seed"], members, model, *_reasons_to_refit(job, members))
        except EstimationError as error:
            detail = f"Fit {job.id} cannot follow the portfolio's series. {error}"
            raise ProblemError(409, "refit_due", f"{detail} {how_to_fit(job.request['portfolio_id'])}") from None


def no_joint_fit(portfolio_id: str) -> ProblemError:
    return ProblemError(404, "no_current_fit", f"The portfolio has no joint fit yet. {how_to_fit(portfolio_id)}")


def how_to_fit(portfolio_id: str) -> str:
    return f"Fit it with POST /v1/portfolios/{portfolio_id}/fit."


def _reasons_to_refit(job: JobRecord, members: Members) -> Iterator[Notice]:
    if new := [label for key, label in members.labels.items() if key not in job.request["series_ids"]]:
        message = (
            f"The fit lacks {named(map(repr, new))}. Each was estimated for this answer, outside the common factor."
        )
        yield Notice("series_added", message)
    if (age := members.panel.size - (job.result or {})["observations"]) > LONGEST_SERVICE:
        remedy = how_to_fit(job.request["portfolio_id"])
        yield Notice("refit_due", f"There have been {age:,} periods since the fit. {remedy}")
