"""What a comparison answers with."""

from volserve.app.comparisons.schemas import ResolvedComparisonRequest
from volserve.app.data.schemas import JobSummary, Prefilter
from volserve.app.fits.results import MarginalLikelihood
from volserve.app.http.schemas import Notice, Schema
from volserve.app.jobs.schemas import Job
from volserve.app.models.schemas import Model


class Evidence(Schema):
    """The evidence for the most probable model against this one."""

    log_bayes_factor: float
    """The natural logarithm; never negative."""
    se: float
    """Its Monte Carlo standard error."""
    jeffreys: str
    """On Jeffreys's scale: barely worth mentioning, substantial, strong, very strong or decisive."""
    kass_raftery: str
    """On Kass and Raftery's: barely worth mentioning, positive, strong or very strong."""


class ComparedModel(Schema):
    """One model's standing. If its fit gave no result, `error` says why and the figures are null."""

    model: Model
    """The model."""
    fit_id: str | None
    """Its fit, under `/v1/fits`; null if that was deleted before the comparison ended."""
    converged: bool
    """Whether its fit converged."""
    log_marginal_likelihood: MarginalLikelihood | None
    """log p(y | model)."""
    probability: float | None
    """Its posterior probability, if all the models were as probable beforehand."""
    evidence_against: Evidence | None
    """Null for the most probable model."""
    error: str | None
    """Why it was left out."""


class SavageDickeyRatio(Schema):
    """A nested pair's Bayes factor, from the general model's posterior alone."""

    restricted: int
    """The smaller model's place in `models`, from 0."""
    general: int
    """The larger model's place."""
    restriction: dict[str, float]
    """The values that make the one the other."""
    log_bayes_factor: float | None
    """In favour of the restricted model. Null where it cannot be estimated."""
    se: float | None
    """Its Monte Carlo standard error."""
    reason: str | None
    """Why there is no number."""


class Standings(Schema):
    """The models of a comparison."""

    models: list[ComparedModel]
    """In the order of the request."""
    warnings: list[Notice]
    """What to know before using the numbers."""


class ComparisonResult(Standings, JobSummary):
    """Which model the returns favour, and how strongly."""

    conclusion: str
    """The outcome in a sentence."""
    best: int
    """The most probable model's place in `models`, from 0."""
    log_bayes_factors: list[list[float | None]]
    """[i][j] is log p(y | model i) - log p(y | model j)."""
    savage_dickey: list[SavageDickeyRatio]
    """Every pair that has the same parts, and is nested by its law or its leverage."""
    converged: bool
    """Whether every model's fit ended and converged."""
    prefilter: Prefilter | None = None
    """The prefilter that was fitted, if one was asked for."""
    seed: int
    """The seed of every fit."""
    cpu_seconds: float
    """The processor time of the comparison and its fits."""


class ComparisonJob(Job):
    """A comparison and its outcome."""

    request: ResolvedComparisonRequest
    """The request, with its defaults resolved and without its data."""
    result: ComparisonResult | None
    """Null until the job has succeeded."""
