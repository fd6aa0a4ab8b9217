"""Brings a portfolio's ledger up to date. A worker does it after each change, unless a read is first."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from volserve.app.context import Stores
from volserve.app.data.provenance import ENGINE_VERSION
from volserve.app.http.problems import ProblemError
from volserve.app.jobs.records import JobRecord
from volserve.app.joint_fits import figures
from volserve.app.joint_fits.results import PortfolioRisk, PortfolioRiskRow
from volserve.app.joint_fits.schemas import RiskRequest
from volserve.app.joint_fits.subject import JointSubject
from volserve.app.ledger.drafts import Draft
from volserve.app.ledger.of_series import MOST_LATE_ENTRIES
from volserve.app.ledger.portfolio_entries import Details, figures_of, positions_note
from volserve.app.ledger.profits import settle_profits
from volserve.app.ledger.records import HEADLINE_LEVEL, USUAL_LEVELS, Entry, Posting, Source, pack_figures
from volserve.app.limits.measuring import portfolio_uses
from volserve.app.limits.uses import unknown_use
from volserve.app.portfolios.fitting import current_fit
from volserve.app.portfolios.following import FollowedJointFit, no_joint_fit
from volserve.app.portfolios.records import Definition, PortfolioRecord
from volserve.app.portfolios.valuation import holdings_of
from volserve.app.runs.figures import WANTED_BUNDLE
from volserve.app.settings import Settings
from volserve.estimation.errors import EstimationError, InputError

# Late entries times series, which is some ten seconds.
_MOST_LATE_WORK = 1000
_REFUSALS = (ProblemError, InputError, EstimationError)
_USUAL = RiskRequest(levels=sorted(USUAL_LEVELS, key=lambda level: level != HEADLINE_LEVEL))
SubjectOf = Callable[[FollowedJointFit], JointSubject]


def version_of(record: PortfolioRecord, followed: FollowedJointFit) -> str:
    """Names all that the portfolio's figures depend on."""
    return hashlib.sha256(repr((ENGINE_VERSION, record.updated_at, followed.version)).encode()).hexdigest()[:32]


def choices_of(record: PortfolioRecord, fit: JobRecord) -> str:
    """Names its positions, limits and fit, but not its series' values."""
    return f"{fit.id} {record.updated_at.isoformat()}"


def posting_of(stores: Stores, settings: Settings, portfolio_id: str, subject_of: SubjectOf) -> Posting | None:
    """None if the portfolio is gone. `subject_of` may remember what it has filtered."""
    draft = Draft(stores.ledger, "portfolio", portfolio_id)
    if (record := stores.portfolios.get(portfolio_id)) is None:
        return None
    status: dict[str, Any] = {}
    try:
        if (job := current_fit(stores, record.id)) is None:
            raise no_joint_fit(record.id)
        status["choices"] = choices_of(record, job)
        followed = FollowedJointFit.of(stores, job, record.definition.series_ids())
        status["version"] = version_of(record, followed)
        if status["version"] == draft.subject.status.get("version"):
            return draft.posting()
        return _Update(stores, settings, draft, record, followed, subject_of(followed)).posting(status)
    except _REFUSALS as error:
        status["error"] = reason = error.detail if isinstance(error, ProblemError) else str(error)
        uses = [unknown_use(each, reason) for each in record.limits]
        return draft.posting(name=record.name, limit_uses=uses, status=status)


@dataclass(frozen=True)
class _Update:
    stores: Stores
    settings: Settings
    draft: Draft
    record: PortfolioRecord
    followed: FollowedJointFit
    subject: JointSubject

    def posting(self, status: dict[str, Any]) -> Posting:
        entry, details = self._entry(self.followed.job, self.subject, self.record.definition, "published")
        if entry.origin:
            for late, own in self._late_entries(entry.origin):
                self.draft.report(late._replace(details=own.packed()))
            if self.draft.is_news(entry):
                self.draft.report(entry._replace(details=replace(details, splits=self._splits(entry)).packed()))
            selection = self.followed.selection
            status["pending"] = settle_profits(self.stores, self.settings, self.draft, self.subject.members, selection)
        status["origin"] = origin = entry.origin or None
        return self.draft.posting(origin, name=self.record.name, limit_uses=entry.limit_uses or [], status=status)

    def _entry(self, job: JobRecord, subject: JointSubject, held: Definition, source: Source) -> tuple[Entry, Details]:
        """Its origin is empty if the series have no dates."""
        holdings = holdings_of(held, subject.members)
        usual = figures.risk(subject, holdings, _USUAL, held.currency)
        answers = [usual]
        if (job.result or {})["last_date"] == usual.origin and (
            wanted := self.stores.jobs.bundle(job.id, WANTED_BUNDLE)
        ):
            asked = RiskRequest(levels=wanted.attributes["levels"], horizons=wanted.attributes["horizons"])
            if asked.horizons != [1] or not set(asked.levels) <= set(USUAL_LEVELS):
                answers.append(figures.risk(subject, holdings, asked, held.currency))
        rows: dict[tuple[float, int], tuple[PortfolioRiskRow, int]] = {}
        for answer in answers:
            rows |= {(e.level, e.horizon): (e, answer.paths) for e in answer.rows if (e.level, e.horizon) not in rows}

        @cache
        def row_at(level: float, horizon: int) -> PortfolioRiskRow:
            if (level, horizon) in rows:
                return rows[level, horizon][0]
            return figures.risk(subject, holdings, RiskRequest(levels=[level], horizons=[horizon]), None).rows[0]

        kept = [row for row, _ in rows.values()]
        notes = self.draft.note(_context_of(job, usual)), self.draft.note(positions_note(held, holdings))
        figured = pack_figures(figures_of(kept))
        uses = portfolio_uses(self.record.limits, row_at) or None
        details = Details.of([each.amount for each in holdings], kept, [paths for _, paths in rows.values()])
        own = self.record.id, usual.origin or "", source, job.id, *notes
        return Entry(*own, kept[0].volatility, kept[0].var, figured, uses), details

    def _late_entries(self, now: str) -> Iterator[tuple[Entry, Details]]:
        """For the origins that were passed before their figures were made, with the last recorded positions."""
        current, dates = self.followed.job, self.subject.members.dates
        assert dates is not None
        fitted_to, held, earlier = (current.result or {})["last_date"], self.record.definition, None
        if last := self.draft.last_reported(now):
            held, earlier = self._behind(self.draft.entry(last))
        elif now in self.draft.marks:
            return
        origins = dates[((dates > last) if last else (dates >= fitted_to)) & (dates < now)].tolist()
        for origin in origins[-min(MOST_LATE_ENTRIES, _MOST_LATE_WORK // len(self.followed.versions)) :]:
            if origin not in self.draft.marks and (job := current if fitted_to <= origin else earlier):
                with suppress(*_REFUSALS):
                    subject = FollowedJointFit.of(self.stores, job, held.series_ids()).subject(self.settings, origin)
                    if (found := self._entry(job, subject, held, "late"))[0].origin == origin:
                        yield found

    def _splits(self, entry: Entry) -> dict[str, dict[str, float | None]] | None:
        """The change since the previous origin, in three steps: today's data, then today's fit, then today's positions.

        A step is None if one of its ends cannot be had, as when the earlier fit was deleted.
        """
        if (previous := self.draft.entry_before(entry.origin)) is None or previous.source == "backtest":
            return None
        contexts = self.draft.notes([previous.context_id, entry.context_id])
        if any(contexts[previous.context_id][name] != contexts[entry.context_id][name] for name in ("unit", "period")):
            return None
        held, earlier = self._behind(previous)
        now: Any = entry.figure()
        refitted = now if held == self.record.definition else self._headline(self.followed.job, held)
        moved = refitted if previous.fit_id == entry.fit_id else earlier and self._headline(earlier, held)
        steps = {"market": (previous.figure(), moved), "model": (moved, refitted), "positions": (refitted, now)}
        return {
            measure: {
                name: getattr(b, measure) - getattr(a, measure) if a and b else None for name, (a, b) in steps.items()
            }
            for measure in ("var", "es")
        }

    def _headline(self, job: JobRecord, held: Definition) -> PortfolioRiskRow | None:
        """On today's data."""
        with suppress(*_REFUSALS):
            followed = FollowedJointFit.of(self.stores, job, held.series_ids())
            subject = self.subject if followed.version == self.followed.version else followed.subject(self.settings)
            return figures.risk(subject, holdings_of(held, subject.members), RiskRequest(), None).rows[0]
        return None

    def _behind(self, entry: Entry) -> tuple[Definition, JobRecord | None]:
        """Its positions, and its fit if that still exists."""
        [note] = self.draft.notes([str(entry.positions_id)]).values()
        return Definition.from_json(note["definition"]), self.stores.jobs.get(entry.fit_id)


def _context_of(job: JobRecord, answer: PortfolioRisk) -> dict[str, Any]:
    reading = {name: job.request[name] for name in ("sampling", "week_ends_on")}
    return {"unit": answer.currency, "reading": reading} | answer.model_dump(include={"period", "warnings"})
