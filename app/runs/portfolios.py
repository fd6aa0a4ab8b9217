"""The portfolios of a run: the figures that each one's joint fit works out, and its row in the report."""

from collections.abc import Mapping
from typing import Any

from volserve.app.jobs.records import JobRecord
from volserve.app.jobs.store import JobStore
from volserve.app.joint_fits import figures
from volserve.app.joint_fits.results import PortfolioFigure
from volserve.app.joint_fits.schemas import RiskRequest
from volserve.app.joint_fits.subject import JointSubject
from volserve.app.portfolios.records import Definition
from volserve.app.portfolios.valuation import holdings_of
from volserve.app.runs.figures import FIGURES_BUNDLE
from volserve.app.store.bundles import Bundle


def portfolio_figures(subject: JointSubject, portfolio: Bundle, wanted: Bundle) -> Bundle:
    """The same as the portfolio's /risk gives, without the contributions."""
    definition = Definition.from_json(portfolio.attributes)
    holdings = holdings_of(definition, subject.members)
    asked = RiskRequest(levels=wanted.attributes["levels"], horizons=wanted.attributes["horizons"])
    answer = figures.risk(subject, holdings, asked, definition.currency)
    rows = [row.model_dump(include=set(PortfolioFigure.model_fields)) for row in answer.rows]
    return Bundle({}, answer.model_dump(include={"currency", "warnings"}) | {"last_date": answer.origin, "risk": rows})


def portfolio_row(
    store: JobStore, entry: Mapping[str, Any], job: JobRecord | None, absence: Mapping[str, str]
) -> dict[str, Any]:
    """The fields of `PortfolioRunRow`. An entry has an error if the portfolio could not be queued."""
    if job and job.result and (found := store.bundle(job.id, FIGURES_BUNDLE)):
        return {**entry, **found.attributes, "status": "succeeded", "fit_id": job.id, "error": None}
    return {**({"status": "failed"} if "error" in entry else absence), **entry, "fit_id": job and job.id}
