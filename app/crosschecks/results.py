"""What the cross-checks answer with."""

from volserve.app.data.schemas import Unit
from volserve.app.http.schemas import NamedTest, Notice, Schema


class ParticleFilter(Schema):
    """The auxiliary particle filter at a fit's estimates. The lists have one row for each return."""

    particles: int
    """The particles in each run."""
    runs: int
    """The independent runs, which are averaged."""
    log_likelihood: float
    """The simulated log-likelihood, constants included."""
    se: float
    """Its Monte Carlo standard error."""
    grid_log_likelihood: float
    """The fit's own `log_likelihood`, to compare with."""
    warnings: list[Notice]
    """What to know before using the numbers."""
    unit: Unit
    """The unit of the volatility, which is for one period."""
    dates: list[str] | None
    """Null if the fit had none."""
    volatility: list[float]
    """The mean of exp(h_t / 2), given the returns up to each row."""
    log_variance_mean: list[float]
    """The filtered mean of h_t."""
    log_variance_sd: list[float]
    """The filtered standard deviation of h_t."""
    pit: list[float]
    """The probability, given the earlier returns, of a return below the one that came."""


class Spillover(NamedTest):
    """Whether another series' filtered log-variance helps to predict this one's next. A small p-value says so."""

    from_fit: str
    """The fit of the other series."""
    observations: int
    """The returns of this series for which the other's volatility was known."""
