"""Makes the figures and the ledger entries of the series and portfolios that have changed."""

import logging
from collections.abc import Callable
from typing import TypeVar

from sqlalchemy import Engine

from volserve.app.context import Stores
from volserve.app.ledger.of_portfolios import posting_of
from volserve.app.ledger.of_series import update_of
from volserve.app.ledger.records import Posting
from volserve.app.portfolios.due import settle_portfolios
from volserve.app.series.daily_store import Update, settle_claims
from volserve.app.settings import Settings
from volserve.app.store.database import DATABASE_ERRORS
from volserve.app.store.due import Claim, claim_due
from volserve.app.store.tables import portfolios, series
from volserve.estimation.numerics.compiled import single_threaded_blas

logger = logging.getLogger(__name__)

# Few enough that a job waits only a tenth of a second for its worker.
SERIES_AT_ONCE = 5
_Made = TypeVar("_Made")


def update_due(engine: Engine, settings: Settings) -> int:
    """Returns how many there were. A portfolio waits until the series have had their turn, as more closes may come."""

    def posting(stores: Stores, claim: Claim) -> Posting | None:
        return posting_of(stores, settings, claim.id, lambda followed: followed.subject(settings))

    if claims := claim_due(engine, series, SERIES_AT_ONCE):
        settle_claims(engine, [_made(update_of, engine, each) or Update(each) for each in claims])
    if len(claims) < SERIES_AT_ONCE and (held := claim_due(engine, portfolios, 1)):
        settle_portfolios(engine, [(each, _made(posting, engine, each)) for each in held])
        claims += held
    return len(claims)


def _made(make: Callable[[Stores, Claim], _Made], engine: Engine, claim: Claim) -> _Made | None:
    try:
        with single_threaded_blas():
            return make(Stores(engine, claim.team_id), claim)
    except DATABASE_ERRORS:
        raise
    except Exception:
        # A read then meets the same error, and reports it.
        logger.exception("The figures of %s could not be made", claim.id)
        return None
