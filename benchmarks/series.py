"""Simulated series, near what daily equity returns give."""

from dataclasses import replace
from typing import Any

import numpy as np

from volserve.estimation.data.columns import Columns
from volserve.estimation.data.reading import from_returns
from volserve.estimation.data.sample import Sample
from volserve.estimation.forecast.simulation import simulate
from volserve.estimation.model.specification import Model

TRUTH = {"mu": 0.0, "phi": 0.98, "sigma": 0.17, "rho": -0.6, "df": 10.0, "nu": 1.6, "skew": -0.8, "asymmetry": -0.1}
LENGTH = 3000
FIRST_DAY = np.datetime64("2001-01-02")
# Each part, with the true values that it adds or changes.
RICHER: dict[str, tuple[Model, dict[str, float]]] = {
    "regressor": (Model(regressors=("x",)), {"intercept": 0.05, "b_x": 0.3}),
    "ARMA(1, 1)": (Model(ar=1, ma=1), {"intercept": 0.05, "ar1": 0.4, "ma1": -0.25}),
    "in mean": (Model(in_mean=True), {"intercept": 0.02, "in_mean": 0.03}),
    "volatility regressor": (Model(volatility_regressors=("x",)), {"c_x": 0.3}),
    "weekend": (Model(calendar=("weekend",)), {"intercept": 0.05, "b_weekend": -0.1, "c_weekend": 0.3}),
    "volume": (Model(volume="normal", volume_trend="none"), {"sigma": 0.1, "volume_mean": 1.0, "volume_sd": 0.15}),
    "Poisson volume": (
        Model(volume="poisson", volume_trend="none"),
        {"volume_mean": 0.4, "volume_sd": 0.15, "volume_base": 0.5},
    ),
    "realized variance": (Model(realized_variance=True), {"rv_bias": -0.2, "rv_sd": 0.45}),
    "switching": (
        Model(volatility="switching"),
        {"phi": 0.95, "shift": 1.5, "stay_low": 0.995, "stay_high": 0.985},
    ),
    "two factors": (
        Model(volatility="two_factor"),
        {"phi": 0.99, "sigma": 0.1, "rho": -0.4, "phi_fast": 0.7, "sigma_fast": 0.35, "rho_fast": -0.5},
    ),
}


def request(errors: str = "normal", leverage: bool = False, length: int = LENGTH, seed: int = 1) -> dict[str, Any]:
    model = Model(errors, leverage)
    truth = {name: TRUTH[name] for name in model.parameter_names}
    returns = simulate(model, truth, length, np.random.default_rng(seed)).returns.tolist()
    return {"returns": returns, "unit": "percent", "model": {"errors": errors, "leverage": leverage}, "seed": seed}


def sample_of(model: Model, values: dict[str, float], length: int, rng: np.random.Generator) -> Sample:
    """On business days, with a standard normal regressor `x`. `values` add to the usual truth."""
    days = np.busday_offset(FIRST_DAY, np.arange(length)).astype(np.int64)
    columns = Columns({"x": rng.standard_normal(length)}, days=days)
    made = simulate(model, {name: (TRUTH | values)[name] for name in model.parameter_names}, length, rng, columns)
    columns = replace(columns, inputs=made.inputs)
    return from_returns(made.returns, unit="percent", columns=columns)


def richer_request(part: str, errors: str, leverage: bool, seed: int) -> dict[str, Any]:
    model = replace(RICHER[part][0], errors=errors, leverage=leverage)
    sample = sample_of(model, RICHER[part][1], LENGTH, np.random.default_rng(seed))
    body = {"returns": sample.returns.tolist(), "unit": "percent", "model": model.as_dict(), "seed": seed}
    body["dates"] = np.datetime_as_string(sample.columns.days.astype("datetime64[D]")).tolist()
    for field in ("regressors", "volatility_regressors"):
        body |= {field: {"x": sample.columns.regressors["x"].tolist()}} if getattr(model, field) else {}
    return body | {name: values.tolist() for name, values in sample.columns.inputs.items()}
