"""A richer model's data, in their own units, and what they become under one draw of the parameters."""

from dataclasses import dataclass, replace

import numpy as np

from volserve.estimation.data.columns import Columns
from volserve.estimation.data.sample import Sample
from volserve.estimation.model.default_priors import scales_of
from volserve.estimation.model.mean import shocks_of, stacked
from volserve.estimation.model.measurements import detrended, measured
from volserve.estimation.model.priors import Normal
from volserve.estimation.model.requirements import require_columns
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.arrays import Flags, Floats, Points


@dataclass(frozen=True)
class Design:
    model: Model
    # At the size of one period's, and less their sample mean where the model takes that off.
    returns: Floats
    # The tick where a return is read as zero, and 0 elsewhere.
    ticks: Floats
    # The periods that each return spans, and 0 where it is missing.
    spans: Floats
    columns: Columns
    # A column for each of the model's `mean_coefficients`, and of its `volatility_coefficients`.
    mean_matrix: Floats
    volatility_matrix: Floats
    # NaN where missing, and throughout for a model without them.
    volume: Floats
    log_realized: Floats
    scales: dict[str, Normal]
    # The volume that one day in twenty of the fit's own exceeds.
    busy_volume: float = 0.0
    # The observations begin at this row. The rows before it still start the ARMA recursion.
    first: int = 0

    @classmethod
    def of(cls, sample: Sample, model: Model) -> "Design":
        design = cls._read(model, sample, sample.per_period, sample.ticks, sample.periods, sample.columns)
        busy_volume = float(np.nanquantile(design.volume, 0.95)) if model.volume else 0.0
        return replace(design, scales=scales_of(sample, model), busy_volume=busy_volume)

    def further(self, sample: Sample, later: Floats, ticks: Floats, spans: Floats, columns: Columns) -> "Design":
        """With later returns, which do not change how the sample is read."""
        returns, joined = np.append(sample.per_period, later), sample.columns.followed_by(columns, later.size)
        design = self._read(
            self.model, sample, returns, np.append(sample.ticks, ticks), np.append(sample.periods, spans), joined
        )
        return replace(design, scales=self.scales, busy_volume=self.busy_volume)

    @classmethod
    def _read(
        cls, model: Model, sample: Sample, returns: Floats, ticks: Floats, spans: Floats, columns: Columns
    ) -> "Design":
        require_columns(model, columns)
        volume = log_realized = np.full(returns.size, np.nan)
        if model.volume and columns.volume is not None:
            volume = detrended(columns.volume, model.volume_trend, sample.returns.size)
        if model.realized_variance and columns.realized_variance is not None:
            log_realized = np.log(measured(columns.realized_variance))
        centred = np.where(ticks > 0, 0.0, returns) - model.mean_of(sample.seen_returns)
        matrices = regressor_matrices(model, columns, returns.size)
        return cls(model, centred, ticks, spans, columns, *matrices, volume, log_realized, {})

    def of_rows(self, chosen: Flags) -> "Design":
        arrays = {name: values[chosen] for name, values in vars(self).items() if isinstance(values, np.ndarray)}
        return replace(self, columns=self.columns.rows(chosen), **arrays)  # type: ignore[arg-type]

    def errors(self, point: Points) -> Floats:
        """u, at every row, for a single draw. A missing one is taken at its long-run mean, 0."""
        errors = self.returns - self.mean_matrix @ stacked(point, self.model.mean_coefficients)[0]
        return np.where(self.spans > 0, errors, 0.0)

    def shocks(self, point: Points) -> Floats:
        """The returns less their expected values, but for `in_mean`, which depends on h."""
        ar, ma = self.model.lags(point)
        return shocks_of(self.errors(point), ar[0], ma[0])

    def impulses(self, point: Points) -> Floats:
        """What the regressors add to the log-variance."""
        return self.volatility_matrix @ stacked(point, self.model.volatility_coefficients)[0]

    def measurement_precision(self, points: Points) -> Floats:
        """One over the standard deviation to which a day's measurements, on a busy day, fix h."""
        squares = 1 / points["rv_sd"] ** 2 if self.model.realized_variance else np.zeros_like(points["mu"])
        if self.model.volume:
            squares = squares + points["volume_mean"] * self.busy_volume / points["volume_sd"] ** 2
        return np.sqrt(squares)


def regressor_matrices(model: Model, columns: Columns, size: int) -> tuple[Floats, Floats]:
    """For the mean and for the volatility."""
    slopes = columns.matrix(model.regressors, model.calendar_terms, size)
    constant = np.ones((size, int(model.mean == "estimated")))
    return np.hstack([constant, slopes]), columns.matrix(model.volatility_regressors, model.calendar_terms, size)
