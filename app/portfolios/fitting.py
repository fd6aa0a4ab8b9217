"""A portfolio's joint fit, as a job."""

from dataclasses import replace

from volserve.app.context import Stores
from volserve.app.jobs import kinds
from volserve.app.jobs.records import JobFilter, JobRecord, Status, Submission
from volserve.app.joint_fits.members import stored_members
from volserve.app.joint_fits.schemas import JointFitRequest
from volserve.app.joint_fits.service import joint_submission, resolved_request
from volserve.app.portfolios.records import PortfolioRecord
from volserve.app.portfolios.schemas import PortfolioFitRequest
from volserve.app.settings import Settings
from volserve.app.store.bundles import Bundle

# The portfolio as it was when its fit was queued.
DEFINITION_BUNDLE = "portfolio"


def current_fit(stores: Stores, portfolio_id: str) -> JobRecord | None:
    wanted = JobFilter(kinds.JOINT_FIT, Status.SUCCEEDED, portfolio_id=portfolio_id)
    return next(iter(stores.jobs.page(wanted, before_id=None, limit=1)), None)


def fit_submission(
    stores: Stores, record: PortfolioRecord, asked: PortfolioFitRequest | None, settings: Settings
) -> Submission:
    """With nothing asked, as in a schedule's run, the series are read as the current fit read them."""
    earlier = fit.request if (fit := current_fit(stores, record.id)) else {}
    options = asked.model_dump() if asked else {name: earlier.get(name) for name in PortfolioFitRequest.model_fields}
    if options["seed"] is None:
        options["seed"] = earlier.get("seed")
    body = JointFitRequest(series_ids=record.definition.series_ids(), **options)
    members = stored_members(stores.series, body.series_ids or [], body, settings)
    submission = joint_submission(members, resolved_request(body, members) | {"portfolio_id": record.id})
    return replace(submission, inputs={**submission.inputs, DEFINITION_BUNDLE: Bundle({}, record.definition.to_json())})
