"""What an analysis answers with."""

from typing import Annotated, Literal

from pydantic import Field

from volserve.app.analyses import rows as tables
from volserve.app.analyses.schemas import Deterministic, ResolvedAnalysisRequest
from volserve.app.data.schemas import Provenance, Unit
from volserve.app.fits.results import Estimate
from volserve.app.http.schemas import NamedTest, Notice, Schema
from volserve.app.jobs.schemas import Job


class AnalysisResult(Schema):
    """What every kind has."""

    conclusion: str
    """The outcome, in a sentence."""
    warnings: list[Notice]
    """What to know before using the numbers."""
    names: list[str]
    """The columns, in their order."""
    observations: int
    """The rows that were analysed."""
    first_date: str | None
    """The first row's date."""
    last_date: str | None
    """The last row's date."""
    periods_per_year: float
    """As given, or as inferred; 1 without dates."""
    dropped: int
    """The rows that some column lacks."""
    missing: dict[str, int]
    """How many of those each column lacks."""
    cpu_seconds: float
    """The processor time of the whole job."""
    provenance: Provenance
    """The data's hash is that of the aligned values, row by row."""


class UnitRootResult(AnalysisResult):
    """Orders of integration."""

    kind: Literal["unit_root"]
    """The analysis."""
    columns: dict[str, tables.Integration]
    """Each one's verdict."""
    tests: list[tables.UnitRootTest]
    """Every regression that was run."""


class _OfAutoregression(AnalysisResult):
    lags: int
    """Of the levels."""
    lag_choices: list[tables.LagCandidate]
    """Empty if `lags` was given."""


class CointegrationResult(_OfAutoregression):
    """Stationary relations among integrated series."""

    kind: Literal["cointegration"]
    """The analysis."""
    rank: int
    """The number of relations: the first that the trace test does not reject."""
    deterministic: Deterministic
    """The terms under which it was not rejected."""
    johansen: list[tables.JohansenTest]
    """For each rank, and each choice of terms that was tried."""
    relations: list[tables.Relation]
    """As many as the rank."""
    engle_granger: list[tables.EngleGrangerTest]
    """A second opinion on whether there is any."""


class CausalityResult(_OfAutoregression):
    """Which column helps to predict which."""

    kind: Literal["causality"]
    """The analysis."""
    max_integration: int
    """The further lags, which are not tested."""
    tests: list[tables.CausalityTest]
    """For each ordered pair."""
    blocks: list[tables.BlockTest]
    """For each column, of all the others together."""
    responses: list[tables.ImpulseResponse] | None = None
    """Impulse responses and the variance decomposition. A list of jobs leaves them out."""


class _OfRateModel(AnalysisResult):
    parameters: dict[str, Estimate]
    """By maximum likelihood, with time in years and with errors that allow for heavy tails."""
    log_likelihood: float
    """At the maximum, given the first row."""


class ShortRateResult(_OfRateModel):
    """dr = (alpha + beta r) dt + psi r^gamma dW, in the unit of the rate."""

    kind: Literal["short_rate"]
    """The analysis."""
    models: list[tables.NestedRateModel]
    """The eight that it nests."""


class HjmResult(_OfRateModel):
    """Each rate's scale `lambda_<name>`, their correlation `rho`, and the market prices of risk `phi_<name>`."""

    kind: Literal["hjm"]
    """The analysis."""
    forwards: list[str]
    """The forward rates, nearest first. From yields they are named like `y1_to_y2`."""
    tenors: list[float]
    """The length of each one's period, in years."""
    unit: Unit
    """Of the rates, declared or assumed."""
    tests: list[NamedTest]
    """Wald's, that the market prices of risk are 0."""


class ForecastComparisonResult(AnalysisResult):
    """The errors of several models of rates."""

    kind: Literal["forecast_comparison"]
    """The analysis."""
    holdout: int
    """The last rows, which no model was fitted on."""
    rows: list[tables.ForecastErrors]
    """For each model, column and horizon."""


AnyResult = Annotated[
    UnitRootResult | CointegrationResult | CausalityResult | ShortRateResult | HjmResult | ForecastComparisonResult,
    Field(discriminator="kind"),
]


class AnalysisJob(Job):
    """An analysis and its outcome."""

    request: ResolvedAnalysisRequest
    """The request, with its defaults resolved and without its data."""
    result: AnyResult | None
    """Null until the job has succeeded."""
