"""Each part, alone and in company, with values to simulate from."""

from dataclasses import replace

import numpy as np

from volserve.estimation.data.columns import Columns
from volserve.estimation.data.reading import from_returns
from volserve.estimation.forecast.simulation import simulate
from volserve.estimation.model.specification import Model

VALUES = {
    "mu": -0.4,
    "phi": 0.95,
    "sigma": 0.22,
    "rho": -0.5,
    "df": 7.0,
    "nu": 1.4,
    "skew": -0.7,
    "asymmetry": -0.25,
    "intercept": 0.08,
    "b_x": 0.3,
    "b_weekend": -0.1,
    "c_w": 0.4,
    "c_weekend": 0.5,
    "in_mean": 0.15,
    "ar1": 0.4,
    "ar2": -0.2,
    "ma1": 0.3,
    "phi_fast": 0.5,
    "sigma_fast": 0.45,
    "rho_fast": -0.4,
    "shift": 1.6,
    "stay_low": 0.98,
    "stay_high": 0.95,
    "rv_bias": -0.3,
    "rv_sd": 0.45,
    "rv_slope": 0.9,
    "rv_on_sign": -0.2,
    "rv_on_size": 0.4,
    "range_bias": -0.6,
    "range_sd": 0.55,
    "range_slope": 0.92,
    "range_on_sign": -0.15,
    "range_on_size": 0.7,
    "volume_mean": 1.1,
    "volume_sd": 0.2,
    "volume_base": 0.5,
}
MODELS = {
    "regression": Model(regressors=("x",)),
    "arma": Model(ar=2, ma=1),
    "in_mean": Model(in_mean=True),
    "log_variance_offsets": Model(volatility_regressors=("w",)),
    "calendar": Model(calendar=("weekend",)),
    "two_factor": Model(volatility="two_factor"),
    "switching": Model(volatility="switching"),
    "volume": Model(volume="normal", volume_trend="none"),
    "poisson": Model(volume="poisson", volume_trend="none"),
    "realized": Model(realized_variance=True),
}
_EVERY_PART = Model(
    in_mean=True,
    regressors=("x",),
    volatility_regressors=("w",),
    volume="normal",
    volume_trend="none",
    realized_variance=True,
)
TOGETHER = {
    "all": _EVERY_PART,
    "all_switching": replace(_EVERY_PART, volatility="switching", volume="poisson"),
    "all_two_factor": replace(_EVERY_PART, volatility="two_factor", in_mean=False, ar=1),
}
FIRST_DAY = np.datetime64("2001-01-02")


def values_of(model, **changes):
    return {name: (VALUES | changes)[name] for name in model.parameter_names}


def as_point(values):
    return {name: np.array([value], dtype=float) for name, value in values.items()}


def regressors(size, rng):
    days = np.busday_offset(FIRST_DAY, np.arange(size)).astype(np.int64)
    return Columns({"x": 1 + rng.standard_normal(size), "w": rng.uniform(0, 2, size)}, days=days)


def weekend(sample):
    return {"weekend": ((sample.columns.days - 4) % 7 == 0).astype(float)}


def simulated(model, size, seed, *, zeros=False, gaps=False, **changes):
    rng = np.random.default_rng(seed)
    columns = regressors(size, rng)
    made = simulate(model, values_of(model, **changes), size, rng, columns)
    measured = {name: np.maximum(values, 0) for name, values in made.inputs.items()}
    for values in measured.values() if gaps else ():
        values[rng.uniform(size=size) < 0.2] = np.nan
    returns = np.round(made.returns, 1) * (np.arange(size) % 25 != 7) if zeros else made.returns
    return from_returns(returns, unit="percent", tick=0.1 if zeros else None, columns=replace(columns, inputs=measured))
