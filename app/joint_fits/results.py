"""What a joint fit, and the questions to one, answer with."""

from volserve.app.data.schemas import Provenance, Unit
from volserve.app.http.schemas import Notice, Schema
from volserve.app.jobs.schemas import Job
from volserve.app.joint_fits.schemas import ResolvedJointRequest


class Constituent(Schema):
    """One series of a joint fit."""

    name: str
    """Its name."""
    series_id: str | None
    """The stored series, if it is one."""
    unit: Unit
    """The unit of its returns."""
    observations: int
    """The periods in which it has a return."""
    first_date: str | None
    """Its first return's date."""
    last_date: str | None
    """Its last return's date."""
    volatility: float
    """The next period's, in its unit."""
    loading: float | None
    """What a move of 1 in the common factor adds to its next return. Null if there is no factor."""
    same_as: str | None
    """The series that stands for it, since the two move exactly together."""
    follows: dict[str, float]
    """The slopes of its return on other series' returns in the period before."""
    model: str | None
    """Its own volatility process, in words."""
    parameters: dict[str, float]
    """That process's posterior mode."""


class JointOutcome(Schema):
    """What every job on several series reports."""

    observations: int
    """The number of periods."""
    first_date: str | None
    """The first period's date."""
    last_date: str | None
    """The last period's date."""
    period: str
    """What one return covers, such as `day` or `week`."""
    converged: bool
    """Whether every search for parameters ended at a peak."""
    warnings: list[Notice]
    """What was assumed, and what to know before using the numbers."""
    seed: int
    """The seed that gives the simulated numbers."""
    cpu_seconds: float
    """The processor time of the job and its parts."""
    provenance: Provenance
    """What it takes to repeat it. The hash is of the returns, period by period, with 0 where there is none."""


class JointFitResult(JointOutcome):
    """A joint model of several series."""

    factor: dict[str, float] | None
    """The posterior mode of the common factor's volatility process. Null if there is no factor."""
    series: list[Constituent] | None = None
    """A row for each series. Null in a list of jobs."""


class JointFitJob(Job):
    """A joint fit and its outcome."""

    request: ResolvedJointRequest
    """The request, with its defaults resolved and without its data."""
    result: JointFitResult | None
    """Null until the job has succeeded."""


class JointAnswer(Schema):
    """An answer about the periods ahead, from a joint model."""

    fit_id: str
    """The joint fit behind it."""
    origin: str | None
    """The last date that it has seen."""
    period: str
    """What one period covers, such as `day` or `week`."""
    warnings: list[Notice]
    """What was assumed, and what to know before using the numbers; the gravest first."""


class Covariance(JointAnswer):
    """Of the series' log returns, summed over a horizon."""

    horizon: int
    """The number of periods."""
    names: list[str]
    """The order of every list here."""
    units: list[Unit]
    """Each series' unit."""
    catch_up: list[float]
    """The return that each is expected to make, as it follows markets that closed after it. Most have 0."""
    covariance: list[list[float]]
    """In the products of the units."""
    correlation: list[list[float]]
    """The same, scaled to a diagonal of 1."""


class Factor(JointAnswer):
    """The common factor, whose returns have a standard deviation of about 1. Empty if there is none."""

    dates: list[str] | None
    """The periods in which it has a return. Null if the request had no dates."""
    returns: list[float]
    """Its return in each."""
    volatility: list[float]
    """Its volatility there, as it was forecast the period before."""
    loadings: dict[str, float]
    """By series: what a move of 1 adds to its next return, in its unit."""


class Scenarios(JointAnswer):
    """The equally probable scenarios behind the risk figures of this horizon and number of paths."""

    horizon: int
    """The number of periods."""
    units: dict[str, Unit]
    """Each series' unit."""
    returns: dict[str, list[float]]
    """By series: its log return over the horizon in each scenario, or for a level its change."""


class Contribution(Schema):
    """The part that a position, or a tag, has in a portfolio's risk."""

    var: float
    """Its Euler contribution to the VaR. These sum to the VaR, and a hedge's is negative."""
    es: float
    """Its Euler contribution to the expected shortfall."""
    var_mcse: float
    """The Monte Carlo error of `var`."""
    es_mcse: float
    """The Monte Carlo error of `es`."""
    standalone_var: float
    """Its VaR, if it were held alone."""
    standalone_es: float
    """Its expected shortfall, if it were held alone."""


class Losses(Schema):
    """A portfolio's risk, in money. A loss is positive."""

    volatility: float
    """The root of the expected squared profit."""
    var: float
    """The value at risk."""
    es: float
    """The expected shortfall."""


class PortfolioFigure(Losses):
    """A portfolio's risk at one level and horizon."""

    level: float
    """The confidence level."""
    horizon: int
    """The number of periods."""
    var_mcse: float
    """The Monte Carlo error of `var`."""
    es_mcse: float
    """The Monte Carlo error of `es`."""
    catch_up: float
    """The profit that is expected as markets that closed early follow the others. The other figures leave it out."""


class PortfolioRiskRow(PortfolioFigure):
    """A portfolio's risk at one level and horizon, and where it comes from."""

    standalone_var: float
    """The sum of the positions' stand-alone VaRs."""
    standalone_es: float
    """The sum of their stand-alone shortfalls."""
    diversification_var: float
    """`standalone_var` less `var`."""
    diversification_es: float
    """`standalone_es` less `es`."""
    contributions: dict[str, Contribution]
    """By position."""
    tags: dict[str, Contribution]
    """By tag, with `untagged` for the positions that have none. Empty if none has one."""
    before: Losses | None
    """In a what-if: the figures without the trades, on the same scenarios."""


class PortfolioRisk(JointAnswer):
    """The risk of positions, from one joint law."""

    currency: str | None
    """That of a stored portfolio. Otherwise the figures are in the money of the positions."""
    paths: int
    """The number of scenarios."""
    values: dict[str, float]
    """Each position's value in that money; for a level, its profit from a rise of 1."""
    rows: list[PortfolioRiskRow]
    """For each horizon and, within it, for each level."""
