"""Answers from a portfolio's current joint fit, filtered on to its series' last dates."""

from collections.abc import Sequence

from volserve.app.context import Context
from volserve.app.joint_fits import figures
from volserve.app.joint_fits.results import PortfolioRisk
from volserve.app.joint_fits.subject import JointSubject
from volserve.app.ledger.catching_up import is_recorded, remembered_subject
from volserve.app.portfolios.fitting import current_fit
from volserve.app.portfolios.following import FollowedJointFit, no_joint_fit
from volserve.app.portfolios.records import PortfolioRecord
from volserve.app.portfolios.resolving import check_definition, resolve_positions
from volserve.app.portfolios.schemas import WhatIfRequest
from volserve.app.portfolios.service import find
from volserve.app.portfolios.valuation import holdings_of


def subject(context: Context, reference: str) -> JointSubject:
    record = find(context, reference)
    return subject_with(context, record, record.definition.series_ids())


def risk(context: Context, reference: str, body: WhatIfRequest) -> PortfolioRisk:
    """Without trades, it answers only from a state of things that is in the ledger."""
    while True:
        record = find(context, reference)
        definition = record.definition
        trades = resolve_positions(context.series, body.trades, definition.currency, definition.positions)
        check_definition(definition, trades)
        followed = _followed(context, record, definition.series_ids(trades))
        found = remembered_subject(context, followed)
        if trades or is_recorded(context, record, followed):
            return figures.risk(found, holdings_of(definition, found.members, trades), body, definition.currency)


def subject_with(context: Context, record: PortfolioRecord, needed: Sequence[str]) -> JointSubject:
    return remembered_subject(context, _followed(context, record, needed))


def _followed(context: Context, record: PortfolioRecord, needed: Sequence[str]) -> FollowedJointFit:
    if (job := current_fit(context.stores, record.id)) is None:
        raise no_joint_fit(record.id)
    return FollowedJointFit.of(context.stores, job, needed)
