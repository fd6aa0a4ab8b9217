"""The rows of the analyses' tables. A small p-value speaks against what its test assumes."""

from volserve.app.analyses.schemas import Deterministic
from volserve.app.http.schemas import Schema


class Integration(Schema):
    """One column's verdict, and the test of its levels that decided."""

    order_of_integration: int | None
    """The differences that make it stationary; null if two do not."""
    is_trend_stationary: bool
    """Whether it is stationary only around a trend."""
    deterministic: Deterministic
    """The regression that the sequence stopped at."""
    lags: int
    """Of its changes."""
    adf_statistic: float
    """The t ratio of the lagged level."""
    p_value: float
    """Of a unit root in the levels, times the number of regressions that were on offer."""


class UnitRootTest(Schema):
    """The tests of a unit root in one regression."""

    column: str
    """The series."""
    differences: int
    """How often it was differenced first."""
    deterministic: Deterministic
    """`trend` has a constant too."""
    lags: int
    """Of the changes, in the ADF regression."""
    adf_statistic: float
    """The augmented Dickey-Fuller t ratio."""
    adf_p_value: float
    """By MacKinnon's surfaces."""
    joint_statistic: float | None
    """Dickey and Fuller's F, for a unit root with no trend, or with no constant."""
    joint_p_value: float | None
    """Of that."""
    pp_statistic: float
    """Phillips and Perron's Z of the t ratio."""
    pp_p_value: float
    """Of that."""
    decides: bool
    """Whether the sequence stopped here."""


class LagCandidate(Schema):
    """A VAR with so many lags, on the rows that all candidates share."""

    lags: int
    """Of the levels."""
    aic: float
    """Akaike's criterion, up to a constant."""
    bic: float
    """Schwarz's."""
    statistic: float
    """The Wald test that its last lag is 0."""
    p_value: float
    """Of that."""


class JohansenTest(Schema):
    """The tests that the rank is at most this."""

    deterministic: Deterministic
    """The terms assumed."""
    rank: int
    """The rank that is tested."""
    eigenvalue: float
    """The next squared canonical correlation."""
    trace: float
    """Against any higher rank, with Reinsel and Ahn's correction. It decides."""
    trace_p_value: float
    """Of that."""
    max_eigenvalue: float
    """Against one more."""
    max_eigenvalue_p_value: float
    """Of that."""


class Relation(Schema):
    """vector'y_t + constant + trend t is stationary, where t is 0 in the first row."""

    vector: dict[str, float]
    """Each column's weight."""
    constant: float
    """What gives the relation the mean 0."""
    trend: float
    """0 unless `deterministic` is trend."""
    adjustment: dict[str, float]
    """Each column's change in the next period, for a unit of the relation."""


class EngleGrangerTest(Schema):
    """The test of a unit root in what the other columns leave of one."""

    column: str
    """The one that is regressed on the others."""
    statistic: float
    """The ADF t ratio of the residuals."""
    p_value: float
    """Of no cointegration."""
    lags: int
    """Of the residuals' changes."""


class BlockTest(Schema):
    """The test that lags of other columns are absent from a column's equation."""

    effect: str
    """The column that is predicted."""
    degrees_of_freedom: int
    """The coefficients tested."""
    statistic: float
    """Wald's."""
    p_value: float
    """Of that. It assumes shocks of constant variance."""
    lr_statistic: float
    """The likelihood ratio, corrected for degrees of freedom."""
    lr_p_value: float
    """Of that."""
    robust_p_value: float
    """Of Wald's test where the variance may change."""


class CausalityTest(BlockTest):
    """The test that one column does not help to predict another."""

    cause: str
    """The column whose lags are tested."""
    adjusted_p_value: float
    """The larger of `p_value` and `robust_p_value`, with Holm's allowance for all the pairs. It decides."""


class ImpulseResponse(Schema):
    """What a shock of one standard deviation does. Within its period it moves only its own column and later ones."""

    impulse: str
    """The column that is shocked."""
    response: str
    """The column that responds."""
    step: int
    """The periods since the shock."""
    value: float
    """In the responding column's unit."""
    lower: float
    """The lower end of a 95% band, by the delta method."""
    upper: float
    """The upper end."""
    variance_share: float
    """The share of such shocks in the error variance of the responding column's forecast, `step` + 1 periods ahead."""


class NestedRateModel(Schema):
    """A restricted short-rate model, and its test against the general one."""

    model: str
    """Its name."""
    alpha: float
    """The drift's constant, a year."""
    beta: float
    """The drift's slope, a year."""
    psi: float
    """The scale of the shocks."""
    gamma: float
    """The power of the rate in their size."""
    log_likelihood: float
    """At its maximum."""
    statistic: float
    """The likelihood ratio."""
    degrees_of_freedom: int
    """The parameters held."""
    p_value: float
    """Allowing for the unit root of a model without alpha or beta. It decides."""
    chi_square_p_value: float
    """The textbook's, which is too small for such a model."""


class ForecastErrors(Schema):
    """One model's errors for one column and horizon."""

    model: str
    """Its name."""
    column: str
    """The rate."""
    horizon: int
    """The periods ahead."""
    forecasts: int
    """Their number in the holdout."""
    rmse: float
    """The root mean squared error in the holdout."""
    relative_rmse: float | None
    """Over the random walk's."""
    in_sample_rmse: float | None
    """On the rows that it was fitted on. Null for `decomposition`."""
    statistic: float | None
    """Diebold and Mariano's, against the random walk; negative favours the model. It needs ten forecasts for each
    period of the horizon."""
    p_value: float | None
    """Of equal squared errors."""
    adjusted_p_value: float | None
    """With Holm's allowance for all the rows. It decides."""
    specification: str
    """What was fitted."""
