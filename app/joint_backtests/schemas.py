"""A joint backtest's request and its answers."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from volserve.app.backtests.results import Baseline, DailyForecasts, Refit, Scorecard
from volserve.app.backtests.schemas import RefitOptions
from volserve.app.jobs.schemas import Job
from volserve.app.joint_fits.results import JointOutcome
from volserve.app.joint_fits.schemas import HAS_NAMES, Amounts, JointFitRequest, ResolvedJointRequest
from volserve.estimation.evaluation.backtest.joint import MINIMUM_VARIANCE

MOST_PORTFOLIOS = 50


class JointBacktestOptions(RefitOptions):
    portfolios: Annotated[dict[str, Amounts], Field(max_length=MOST_PORTFOLIOS), HAS_NAMES] = Field(
        default_factory=dict
    )
    """By name: the values of its positions, by the series' names. Each period begins with these values."""
    minimum_variance: bool = False
    """Add the portfolio `minimum_variance`, worth 100 net, whose weights minimise each period's forecast variance."""


class JointBacktestRequest(JointBacktestOptions, JointFitRequest):
    """Several series as for a joint fit, portfolios of them, and when to refit."""

    portfolio_id: str | None = None
    """A stored portfolio's id or name, in place of the series and `portfolios`. Each period has its last values."""

    @property
    def names_stored_series(self) -> bool:
        return self.portfolio_id is not None or super().names_stored_series

    @model_validator(mode="after")
    def _require_a_portfolio(self) -> Self:
        if self.portfolio_id is not None:
            if own := [
                name for name in ("series_ids", "tags", "portfolios", "minimum_variance") if getattr(self, name)
            ]:
                raise ValueError(f"A stored portfolio brings its own series and positions. Remove `{own[0]}`.")
        elif not (self.portfolios or self.minimum_variance):
            raise ValueError('There is nothing to test. Send `portfolios`, like {"fund": {"name": 100}}.')
        if MINIMUM_VARIANCE in self.portfolios:
            raise ValueError(f"The name {MINIMUM_VARIANCE} is kept for the portfolio of that option. Choose another.")
        return self


class ResolvedJointBacktestRequest(JointBacktestOptions, ResolvedJointRequest):
    """A request without its data."""

    portfolios: dict[str, dict[str, float]]
    """By name: the values of its positions."""


class PortfolioScorecard(Scorecard):
    """How the forecasts of one portfolio's profit fared."""

    realised_volatility: float
    """The standard deviation of its profits."""
    baselines: dict[str, Baseline]
    """`historical` simulation and `ewma`, on the profits that the same positions would have made."""


class JointBacktestResult(JointOutcome):
    """How the joint model's forecasts fared."""

    first_forecast_date: str | None
    """The first period that was forecast."""
    refits: list[Refit]
    """The model's fits, oldest first. Their `parameters` are empty, since there are thousands."""
    portfolios: dict[str, PortfolioScorecard] | None = None
    """By name. Null in a list of jobs."""


class JointBacktestJob(Job):
    """A joint backtest and its outcome."""

    request: ResolvedJointBacktestRequest
    """The request, with its defaults resolved and without its data."""
    result: JointBacktestResult | None
    """Null until the job has succeeded."""


class PortfolioRows(DailyForecasts):
    """One portfolio's forecasts and profits in money, oldest first. A period in which none of it traded has no row."""

    portfolio: str
    """Its name."""
    dates: list[str] | None
    """Each period's date. Null if the request had none."""
    realised: list[float]
    """Its profit."""
    baselines: dict[str, DailyForecasts]
    """Each baseline's forecasts."""
