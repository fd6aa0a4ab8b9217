"""A request that comes before the worker makes the update itself, so that no figure is given out unrecorded."""

import logging
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

from sqlalchemy import Engine

from volserve.app.context import Context
from volserve.app.joint_fits.subject import JointSubject, remembered
from volserve.app.ledger import of_portfolios, of_series
from volserve.app.portfolios.due import settle_portfolios
from volserve.app.portfolios.fitting import current_fit
from volserve.app.portfolios.following import FollowedJointFit
from volserve.app.portfolios.records import PortfolioRecord
from volserve.app.series.daily_store import Update, outdated_among, settle_claims, with_unrecorded_fit
from volserve.app.store.database import DATABASE_ERRORS, first_line, is_outage
from volserve.app.store.due import as_they_stand
from volserve.app.store.tables import portfolios, series

logger = logging.getLogger(__name__)

SERIES_AT_ONCE = 10
_Made = TypeVar("_Made")


def update_series(context: Context, ids: Sequence[str]) -> dict[str, Update]:
    """By id, for those that exist."""
    stores, found = context.stores, dict[str, Update]()
    while ids:
        context.kernels.require()
        updates = [
            of_series.update_of(stores, each) for each in as_they_stand(stores.engine, series, stores.team_id, ids)
        ]
        found |= {each.claim.id: each for each in updates}
        ids = _stored(settle_claims, stores.engine, updates) or []
    return found


def catch_up_series(context: Context, ids: Sequence[str]) -> None:
    """Update those that lag, a few at a time, as the workers go on too."""
    lagging = outdated_among(context.engine, ids)
    for first in range(0, len(lagging), SERIES_AT_ONCE):
        update_series(context, outdated_among(context.engine, lagging[first : first + SERIES_AT_ONCE]))


def catch_up_portfolio(context: Context, portfolio_id: str) -> bool:
    """False if the update could not be stored."""
    stores, subject_of = context.stores, partial(remembered_subject, context)
    overtaken: list[str] | None = [portfolio_id]
    while overtaken:
        made = []
        for claim in as_they_stand(stores.engine, portfolios, stores.team_id, overtaken):
            posting = of_portfolios.posting_of(stores, context.settings, claim.id, subject_of)
            is_idle = claim.due_at is None and posting is not None and not (posting.added or posting.completed)
            if not (is_idle and posting and stores.ledger.subjects([claim.id]).get(claim.id) == posting.subject):
                made.append((claim, posting))
        overtaken = _stored(settle_portfolios, stores.engine, made)
    return overtaken is not None


def record_before_closes(context: Context, series_ids: Sequence[str]) -> None:
    """A new fit or new positions are the last in force for this origin, which cannot be told once it has passed."""
    catch_up_series(context, with_unrecorded_fit(context.engine, series_ids))
    for record in context.stores.portfolios.due_holders(series_ids):
        fit, subject = (
            current_fit(context.stores, record.id),
            context.stores.ledger.subjects([record.id]).get(record.id),
        )
        if fit and (subject and subject.status.get("choices")) != of_portfolios.choices_of(record, fit):
            catch_up_portfolio(context, record.id)


def is_recorded(context: Context, record: PortfolioRecord, followed: FollowedJointFit) -> bool:
    """Records the portfolio if need be. False if it has changed meanwhile, so that the ledger has a later state."""

    def is_latest() -> bool:
        subject = context.stores.ledger.subjects([record.id]).get(record.id)
        return subject is not None and subject.status.get("version") == of_portfolios.version_of(record, followed)

    return is_latest() or not catch_up_portfolio(context, record.id) or is_latest()


def remembered_subject(context: Context, followed: FollowedJointFit) -> JointSubject:
    context.kernels.require()
    return remembered(followed.version, partial(followed.subject, context.settings))


def _stored(
    settle: Callable[[Engine, Sequence[_Made]], list[str]], engine: Engine, made: list[_Made]
) -> list[str] | None:
    """The ids that were overtaken. None if the store cannot be written, which must not keep a desk from its figures."""
    try:
        return settle(engine, made) if made else []
    except DATABASE_ERRORS as error:
        if not is_outage(error):
            raise
        logger.warning("The ledger is left to the workers, as the database failed: %s", first_line(error))
        return None
