"""Submits joint fits, and answers from them."""

import math
import secrets
from functools import partial
from typing import Any

from volserve.app.context import Context
from volserve.app.data.dataset import DATA_BUNDLE
from volserve.app.http.problems import shorten
from volserve.app.http.schemas import suggest
from volserve.app.jobs import kinds
from volserve.app.jobs import service as jobs
from volserve.app.jobs.reading import Reader
from volserve.app.jobs.records import JobRecord, Submission
from volserve.app.joint_fits import figures
from volserve.app.joint_fits.members import Members, load_members
from volserve.app.joint_fits.results import PortfolioRisk
from volserve.app.joint_fits.schemas import JointFitRequest, JointOptions, JointRiskRequest
from volserve.app.joint_fits.storage import MODEL_BUNDLE, model_from_bundle
from volserve.app.joint_fits.subject import JointSubject, remembered
from volserve.estimation.errors import InputError
from volserve.estimation.portfolio.positions import Instrument

# Each part reads all the data, so there are not too many.
_SERIES_IN_A_PART, _MOST_PARTS = 5, 24


def submit(context: Context, body: JointFitRequest, key: str | None) -> JobRecord:
    members = load_members(context.series, body, context.settings)
    return jobs.submit(context, joint_submission(members, resolved_request(body, members)), body, key)


def resolved_request(body: JointFitRequest, members: Members) -> dict[str, Any]:
    """The fields of `ResolvedJointRequest`."""
    return body.model_dump(include={*JointOptions.model_fields, "unit", "return_type"}) | {
        "seed": secrets.randbits(32) if body.seed is None else body.seed,
        "series": len(members.labels),
        "series_ids": list(members.labels) if body.columns is None else None,
        "periods_per_year": members.panel.periods_per_year,
    }


def joint_submission(members: Members, request: dict[str, Any]) -> Submission:
    members.panel.require_overlap()
    count = min(math.ceil(len(members.labels) / _SERIES_IN_A_PART), _MOST_PARTS)
    parts = [Submission(kinds.JOINT_PART, {"part": k, "parts": count}, {}) for k in range(count)]
    return Submission(kinds.JOINT_FIT, request, {DATA_BUNDLE: members.to_bundle()}, parts)


def subject(context: Reader, job_id: str) -> JointSubject:
    job = jobs.find_succeeded(context, kinds.JOINT_FIT, job_id)
    context.kernels.require()
    return remembered(job.id, partial(_own_subject, context, job))


def risk(context: Reader, job_id: str, body: JointRiskRequest) -> PortfolioRisk:
    found = subject(context, job_id)
    labels = list(found.members.labels.values())
    places = {name.casefold(): k for k, name in enumerate(labels)} | {name: k for k, name in enumerate(labels)}
    places |= {key: k for k, key in enumerate(found.members.labels)}
    holdings = []
    for name, amount in body.positions.items():
        if (place := places.get(name, places.get(name.casefold()))) is None:
            raise InputError(f"`positions` names {shorten(name)!a}, which this fit lacks. {suggest(name, labels)}")
        holdings.append(figures.Holding(labels[place], None, Instrument(place), amount))
    return figures.risk(found, holdings, body, None)


def _own_subject(context: Reader, job: JobRecord) -> JointSubject:
    data, model = (jobs.load_bundle(context, job, name) for name in (DATA_BUNDLE, MODEL_BUNDLE))
    return JointSubject.of(job.id, job.request["seed"], Members.from_bundle(data), model_from_bundle(model))
