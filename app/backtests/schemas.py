"""A backtest's request, as it is sent and as it is resolved."""

from typing import Literal

from pydantic import Field

from volserve.app.data.schemas import ResolvedReading
from volserve.app.fits.schemas import FitOptions, ModelledData
from volserve.app.http.schemas import RequestSchema, WholeNumber
from volserve.app.models.schemas import Model
from volserve.app.outlook.parameters import MAX_LEVELS, Level
from volserve.estimation.forecast.risk import MAX_RISK_HORIZON

DEFAULT_START = 1000


class RefitOptions(RequestSchema):
    start: WholeNumber = DEFAULT_START
    """The number of returns before the first forecast."""
    refit_every: WholeNumber = Field(default=250, ge=1, le=10**9)
    """The periods between fits. In between, the latest fit filters each new return."""
    window: WholeNumber | None = Field(default=None, le=10**9)
    """The most returns in a fit, for a rolling window; null for all the returns so far."""
    levels: list[Level] = Field(default=[0.99], min_length=1, max_length=MAX_LEVELS)
    """The confidence levels of the VaR and the expected shortfall."""


class BacktestOptions(RefitOptions, FitOptions):
    side: Literal["long", "short"] = "long"
    """The position whose losses are forecast."""
    horizon: WholeNumber = Field(default=1, ge=1, le=MAX_RISK_HORIZON)
    """The periods that each forecast covers. Forecasts do not overlap, so a longer horizon gives fewer of them."""


class BacktestRequest(BacktestOptions, ModelledData):
    """A series, a model as for a fit, and when to refit it."""


class ResolvedBacktestRequest(ResolvedReading, BacktestOptions):
    """A request without its data. `priors` holds only those given, since mu's default follows each fit's returns."""

    model: Model = Field(default_factory=Model)
    """The model, or what `auto` became on the first window. Its priors then count as given."""
