"""Makes the daily states of the series that have changed, so that no request has to."""

import logging

from sqlalchemy import Engine

from volserve.app.context import Stores
from volserve.app.series.daily import daily_state
from volserve.app.series.daily_store import Claim, DailyState, claim_due, settle_claims
from volserve.app.series.records import SeriesRecord
from volserve.app.store.database import DATABASE_ERRORS
from volserve.estimation.numerics.compiled import single_threaded_blas

logger = logging.getLogger(__name__)

# Few enough that a job waits only a tenth of a second for its worker.
SERIES_AT_ONCE = 5


def update_due_series(engine: Engine) -> int:
    """Returns how many there were."""
    if claims := claim_due(engine, SERIES_AT_ONCE):
        with single_threaded_blas():
            settle_claims(engine, [(claim, *_made_anew(engine, claim)) for claim in claims])
    return len(claims)


def _made_anew(engine: Engine, claim: Claim) -> tuple[SeriesRecord | None, DailyState | None]:
    """The series with its true summary, and its state if it has a current fit."""
    stores = Stores(engine, claim.team_id)
    try:
        if (found := stores.series.with_history(claim.series_id)) is None:
            return None, None
        record, history = found
        fit = stores.jobs.current_fit(record.id, record.pinned_fit_id)
        return record, daily_state(stores, record, history, fit) if fit else None
    except DATABASE_ERRORS:
        raise
    except Exception:
        # A read then meets the same error, and reports it.
        logger.exception("The daily state of series %s could not be made", claim.series_id)
        return None, None
