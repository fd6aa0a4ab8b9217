"""A richer model's data, in their own units, and what they become under one draw of the parameters."""

from dataclasses import dataclass, replace

import numpy as np

from volserve.estimation.data.columns import Columns
from volserve.estimation.data.sample import Sample
from volserve.estimation.data.time_of_day import IntradayPattern
from volserve.estimation.model.default_priors import scales_of
from volserve.estimation.model.mean import shocks_of, stacked
from volserve.estimation.model.measurements.base import Readings
from volserve.estimation.model.measurements.terms import Term
from volserve.estimation.model.priors import Normal
from volserve.estimation.model.requirements import require_columns
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.arrays import Flags, Floats, Points


@dataclass(frozen=True)
class Design:
    """The data of a model with a mean, regressors, measurements or another process, in their own units."""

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
    # Of each of the model's measurements.
    readings: tuple[Readings, ...]
    scales: dict[str, Normal]
    pattern: IntradayPattern | None = None
    # The observations begin at this row. The rows before it still start the ARMA recursion.
    first: int = 0

    @classmethod
    def of(cls, sample: Sample, model: Model) -> "Design":
        """Read a sample as this model needs it."""
        design = cls._read(model, sample, sample.per_period, sample.ticks, sample.periods, sample.measured_columns)
        return replace(design, scales=scales_of(sample, model))

    def further(self, sample: Sample, later: Floats, ticks: Floats, spans: Floats, columns: Columns) -> "Design":
        """Extend the design by later returns, which do not change how the sample itself is read."""
        returns, joined = np.append(sample.per_period, later), sample.measured_columns.followed_by(columns, later.size)
        design = self._read(
            self.model, sample, returns, np.append(sample.ticks, ticks), np.append(sample.periods, spans), joined
        )
        return replace(design, scales=self.scales)

    @classmethod
    def _read(
        cls, model: Model, sample: Sample, returns: Floats, ticks: Floats, spans: Floats, columns: Columns
    ) -> "Design":
        require_columns(model, columns)
        readings, fitted = [], sample.returns.size
        for measurement in model.measurements:
            values = measurement.read(columns.inputs, fitted)
            readings.append(Readings(values, float(np.nanquantile(values[:fitted], 0.95))))
        centred = np.where(ticks > 0, 0.0, returns) - model.mean_of(sample.seen_returns)
        pattern = sample.intraday_pattern if model.has_time_of_day else None
        matrices = regressor_matrices(model, columns, returns.size, pattern)
        return cls(model, centred, ticks, spans, columns, *matrices, tuple(readings), {}, pattern)

    def of_rows(self, chosen: Flags) -> "Design":
        """The design of the chosen rows alone."""
        arrays = {name: values[chosen] for name, values in vars(self).items() if isinstance(values, np.ndarray)}
        readings = tuple(replace(each, values=each.values[chosen]) for each in self.readings)
        return replace(self, columns=self.columns.rows(chosen), readings=readings, **arrays)  # type: ignore[arg-type]

    def errors(self, point: Points) -> Floats:
        """The regression errors u_t = y_t - intercept - x_t'b under one draw. A missing one is set to its mean, 0."""
        errors = self.returns - self.mean_matrix @ stacked(point, self.model.mean_coefficients)[0]
        return np.where(self.spans > 0, errors, 0.0)

    def shocks(self, point: Points) -> Floats:
        """The returns less their expected values, but for `in_mean`, which depends on h."""
        ar, ma = self.model.lags(point)
        return shocks_of(self.errors(point), ar[0], ma[0])

    def log_variance_offsets(self, point: Points) -> Floats:
        """What the regressors add to the log-variance."""
        return self.volatility_matrix @ stacked(point, self.model.volatility_coefficients)[0]

    def terms(self, point: Points) -> list[Term]:
        """Each measurement's likelihood at every row, for a single draw."""
        values = {name: float(each[0]) for name, each in point.items()}
        return [each.term(own, values) for each, own in zip(self.model.measurements, self.readings, strict=True)]

    def measurement_precision(self, points: Points) -> Floats:
        """One over the standard deviation to which a period's measurements can fix h."""
        pairs = zip(self.model.measurements, self.readings, strict=True)
        return np.sqrt(sum((each.information(own, points) for each, own in pairs), np.zeros_like(points["mu"])))


def regressor_matrices(
    model: Model, columns: Columns, size: int, pattern: IntradayPattern | None = None
) -> tuple[Floats, Floats]:
    """The regressor matrix of the mean, with any constant first, and that of the log-variance."""
    of_volatility = columns.matrix(model.volatility_regressors, model.calendar_terms, size, pattern)
    return mean_matrix(model, columns, size), of_volatility


def mean_matrix(model: Model, columns: Columns, size: int) -> Floats:
    """A column for each of the model's `mean_coefficients`."""
    constant = np.ones((size, int(model.mean == "estimated")))
    return np.hstack([constant, columns.matrix(model.regressors, model.mean_calendar_terms, size)])
