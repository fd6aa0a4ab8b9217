"""The size and power of the analyses' tests at 5%, and the coverage of their intervals, on simulated series."""

import argparse
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import signal

from volserve.estimation.analyses import ANALYSES
from volserve.estimation.analyses.base import Options, Panel
from volserve.estimation.numerics.compiled import single_threaded_blas

LENGTH, LEVEL, DAILY = 300, 0.05, 252
HJM = {"lambda_a": 0.1, "lambda_b": 0.08, "lambda_c": 0.06, "rho": 0.8, "phi_a": 0.5, "phi_b": -0.3, "phi_c": 0.2}
TENORS = [1.0, 2.0, 3.0]


def analyse(kind: str, *columns: np.ndarray, periods: float = 1, **options: Any) -> Mapping[str, Any]:
    panel, chosen = Panel(tuple("abcdefghijkl"[: len(columns)]), np.column_stack(columns), periods), Options(**options)
    ANALYSES[kind].check(panel, chosen)
    found = ANALYSES[kind].run(panel, chosen, lambda _: None)
    return {**found.fields, "conclusion": found.conclusion, "codes": [each.code for each in found.warnings]}


def autoregression(rng: np.random.Generator, phi: float = 1.0, drift: float = 0.0, size: int = LENGTH) -> np.ndarray:
    return signal.lfilter([1], [1, -phi], drift + rng.standard_normal(size))


def short_rates(rng: np.random.Generator, *values: float, size: int = 1000) -> np.ndarray:
    """Weekly, from 5%."""
    (alpha, beta, psi, gamma), rates = values, [5.0]
    for shock in rng.standard_normal(size) / math.sqrt(52):
        rates.append(abs(rates[-1] + (alpha + beta * rates[-1]) / 52 + psi * rates[-1] ** gamma * shock))
    return np.array(rates)


def forward_rates(rng: np.random.Generator, truth: Mapping[str, float], size: int = 1000) -> np.ndarray:
    """Daily and in percent, by Asai's (2.5) and (2.6) as they stand."""
    rho, (lambdas, phis) = truth["rho"], ([truth[f"{kind}_{name}"] for name in "abc"] for kind in ("lambda", "phi"))
    loads = np.array([np.array([1, rho, rho**2]) / math.sqrt(1 - rho**2), [0, 1, rho], [0, 0, 1]])
    spans, rates = np.tril(TENORS, -1) + np.diag(TENORS) / 2, [np.array([0.04, 0.05, 0.06])]
    for shocks in rng.standard_normal((size, 3)):
        sigma = loads @ np.diag(lambdas * rates[-1])
        drift = np.array([sigma[:, j] @ (sigma @ spans[j] - phis) for j in range(3)])
        rates.append(rates[-1] + drift / DAILY + sigma.T @ shocks / math.sqrt(DAILY))
    return 100 * np.array(rates).T


def _unit_root(phi: float, drift: float = 0.0) -> Callable[[np.random.Generator], dict[str, bool]]:
    def trial(rng: np.random.Generator) -> dict[str, bool]:
        found = analyse("unit_root", autoregression(rng, phi, drift))
        widest = found["tests"][0]
        tests = {name: widest[f"{name}_p_value"] < LEVEL for name in ("adf", "joint", "pp")}
        return {"verdict": found["columns"]["a"]["order_of_integration"] == 0} | tests

    return trial


def _cointegration(phi: float, drift: float = 0.0) -> Callable[[np.random.Generator], dict[str, bool]]:
    def trial(rng: np.random.Generator) -> dict[str, bool]:
        common = autoregression(rng, drift=drift)
        found = analyse("cointegration", common, 2 * common + autoregression(rng, phi), max_lags=4)
        largest = found["johansen"][-2 if drift else 0]["max_eigenvalue_p_value"] < LEVEL
        tests = {"max_eigenvalue": largest, "engle_granger": found["engle_granger"][1]["p_value"] < LEVEL}
        return {"rank": found["rank"] > 0} | tests | {"rank 2": found["rank"] == 2}

    return trial


def _causality(effect: float, clustering: float = 0.0) -> Callable[[np.random.Generator], dict[str, bool]]:
    def trial(rng: np.random.Generator) -> dict[str, bool]:
        cause, own = rng.standard_normal((2, LENGTH)) * np.exp(clustering * autoregression(rng, 0.95))
        found = analyse("causality", cause.cumsum(), (own + effect * np.roll(cause, 1)).cumsum(), max_lags=4, steps=1)
        test = found["tests"][0]
        return {name: test[name] < LEVEL for name in ("p_value", "lr_p_value", "robust_p_value")}

    return trial


def _short_rate(model: str, *values: float) -> Callable[[np.random.Generator], dict[str, bool]]:
    def trial(rng: np.random.Generator) -> dict[str, bool]:
        found = analyse("short_rate", short_rates(rng, *values), periods=52)
        [test] = (each for each in found["models"] if each["model"] == model)
        misses = {name: _misses(found, name, values[k]) for k, name in ((2, "psi"), (3, "gamma"))}
        return {"ratio": test["p_value"] < LEVEL, "as chi-square": test["chi_square_p_value"] < LEVEL} | misses

    return trial


def _hjm(scale: float) -> Callable[[np.random.Generator], dict[str, bool]]:
    def trial(rng: np.random.Generator) -> dict[str, bool]:
        truth = HJM | {name: scale * value for name, value in HJM.items() if name.startswith("phi")}
        found = analyse("hjm", *forward_rates(rng, truth), periods=DAILY, tenors=TENORS, unit="percent")
        misses = {name: _misses(found, name, truth[name]) for name in ("lambda_a", "rho", "phi_a")}
        return {"wald": found["tests"][0]["p_value"] < LEVEL} | misses

    return trial


def _forecasts(phi: float) -> Callable[[np.random.Generator], dict[str, bool]]:
    def trial(rng: np.random.Generator) -> dict[str, bool]:
        values = 100 + autoregression(rng, phi, size=1000)
        rows = analyse("forecast_comparison", values, models=["short_rate"], holdout=250)["rows"][2:]
        return {f"horizon {row['horizon']}": row["p_value"] < LEVEL and row["statistic"] < 0 for row in rows}

    return trial


def _misses(found: Mapping[str, Any], name: str, truth: float) -> bool:
    return not found["parameters"][name].lower <= truth <= found["parameters"][name].upper


TRIALS = {
    "unit root: a random walk": _unit_root(1),
    "unit root: a walk with drift": _unit_root(1, 0.2),
    "unit root: AR(1) of 0.85": _unit_root(0.85),
    "cointegration: none": _cointegration(1),
    "cointegration: none, with drift": _cointegration(1, 0.5),
    "cointegration: an error of 0.8": _cointegration(0.8),
    "causality: none": _causality(0),
    "causality: none, with shared volatility": _causality(0, 0.2),
    "causality: an effect of 0.25": _causality(0.25),
    "short rate: CIR, true": _short_rate("cir_square_root", 2.5, -0.5, 0.6, 0.5),
    "short rate: Merton, true": _short_rate("merton", 0.02, 0, 0.3, 0),
    "short rate: Dothan, true": _short_rate("dothan", 0, 0, 0.15, 1),
    "short rate: constant elasticity, true": _short_rate("constant_elasticity", 0, 0.01, 0.2, 0.75),
    "short rate: Vasicek, where CIR is true": _short_rate("vasicek", 2.5, -0.5, 0.6, 0.5),
    "HJM: no prices of risk": _hjm(0),
    "HJM: prices of 1.5, -0.9 and 0.6": _hjm(3),
    "forecasts: a random walk": _forecasts(1),
    "forecasts: AR(1) of 0.7": _forecasts(0.7),
}


def rates_of(name: str, replicates: int, seed: int = 1) -> dict[str, float]:
    """The share of series in which each test rejects, or each interval misses."""
    rng = np.random.default_rng([seed, list(TRIALS).index(name)])
    with single_threaded_blas():
        outcomes = [TRIALS[name](rng) for _ in range(replicates)]
    return {key: float(np.mean([each[key] for each in outcomes])) for key in outcomes[0]}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=400, help="series for each trial")
    count = parser.parse_args().replicates
    for trial in TRIALS:
        print(f"{trial}:", ", ".join(f"{key} {x:.1%}" for key, x in rates_of(trial, count).items()), flush=True)
