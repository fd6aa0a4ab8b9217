"""Seeded hashes of every method's, sampler's and part's numbers, to show that a change leaves them equal to the bit.

Record them before the change, and compare after it, on the same machine. It goes through the HTTP API alone.
"""

import argparse
import hashlib
import json
import sys
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

import volserve
from volserve.standalone import private_service

ROWS, FITTED = 320, 300
T, BRIEF = {"errors": "t", "leverage": True}, {"draws": 200, "chains": 2}
PARTS = {
    "intercept": {"mean": "estimated"},
    "regressors": {"regressors": ["x"], "volatility_regressors": ["x"]},
    "arma": {"ar": 1, "ma": 1},
    "in_mean": {"in_mean": True},
    "calendar": {"calendar": ["weekend"]},
    "two_factor": {"volatility": "two_factor"},
    "two_factor_leverage": {"volatility": "two_factor", "leverage": True},
    "switching": {"volatility": "switching"},
    "switching_leverage": {"volatility": "switching", "leverage": True},
    "volume": {"volume": "normal"},
    "poisson": {"volume": "poisson", "volume_trend": "none"},
    "realized": {"realized_variance": True, "volatility_regressors": ["x"]},
    "both_measurements": T | {"volume": "normal", "realized_variance": True},
}
LAWS = ("normal", "t", "ged", "skew_normal", "skew_ged")
FITS: dict[str, dict[str, Any]] = {
    **{f"{law}_{k}": {"model": {"errors": law, "leverage": bool(k)}, **BRIEF} for law in LAWS for k in (0, 1)},
    **{name: {"model": model, **BRIEF} for name, model in PARTS.items()},
    **{name: {"sampler": name, **BRIEF} for name in ("marginal_direct", "single_move", "mixture", "multi_move")},
    "single_move_skew_ged": {"sampler": "single_move", "model": {"errors": "skew_ged"}, **BRIEF},
    "single_move_regression": {"sampler": "single_move", "model": {"ar": 1, "regressors": ["x"]}, **BRIEF},
    "mixture_t": {"sampler": "mixture", "model": T, **BRIEF},
    "mixture_flexible": {"sampler": "mixture", "model": {"errors": "flexible"}, **BRIEF},
    **{name: {"method": name} for name in ("ml", "qml", "log_garch", "gmm", "sml", "sem")},
    "ml_parts": {"method": "ml", "model": {"volatility": "switching", "realized_variance": True}},
    "log_garch_mean": {"method": "log_garch", "model": {"ar": 1}},
}
_OF_A_FIT = ("draws", "volatility", "volatility?kind=filtered", "volatility?kind=kalman", "diagnostics")
_PUT = {"spot": 100, "paths": 2**15, "options": [{"type": "put", "strike": 95, "horizon": 5}]}
_AHEAD = ("forecast?horizon=5", "risk?horizon=1&horizon=5&position=1000&paths=32768", "option-inputs?horizon=5")
_VARYING = ("cpu_seconds", "age_seconds")


def series() -> dict[str, Any]:
    """With a tick, a halt, a regressor and both measurements, each of which has gaps."""
    rng = np.random.default_rng(1)
    h = np.zeros(ROWS)
    for t in range(1, ROWS):
        h[t] = 0.95 * h[t - 1] + 0.25 * rng.normal()
    prices = np.round(50 * np.exp(np.cumsum(np.exp(h / 2) * rng.standard_t(8, ROWS)) / 100), 2)
    prices[150:160] = prices[149]
    volume, variance = (np.exp(h + 0.4 * rng.normal(size=ROWS)) * (rng.random(ROWS) > 0.03) for _ in range(2))
    dates = np.busday_offset("2020-01-06", np.arange(ROWS)).astype(str)
    return {
        "dates": dates,
        "prices": prices,
        "volume": volume,
        "realized_variance": variance,
        "x": rng.normal(size=ROWS),
    }


def rows(first: int, stop: int) -> dict[str, Any]:
    fields = {name: values[first:stop].tolist() for name, values in series().items()}
    return {"regressors": {"x": fields.pop("x")}} | fields


def answers(client: volserve.Client) -> Iterator[tuple[str, Any]]:
    http = client._connection.http

    def run(kind: str, body: dict[str, Any]) -> tuple[str, Any]:
        url = http.post(f"/v1/{kind}", json=body).raise_for_status().headers["Location"]
        while not (job := http.get(url, params={"wait": 60}).json())["finished_at"]:
            pass
        return url, job["result"]

    for name, options in FITS.items():
        stored = http.post("/v1/series", json=rows(0, FITTED)).raise_for_status().json()["id"]
        url, result = run("fits", {"series_id": stored, "seed": 1, **options})
        yield f"{name}: result", result
        yield from ((f"{name}: {route}", http.get(f"{url}/{route}").json()) for route in _OF_A_FIT)
        yield f"{name}: particles", http.get(f"{url}/particle-filter?particles=100").json()
        names = options.get("model", {}).keys() & {"regressors", "volatility_regressors"}
        future = {"future": {"regressors": {"x": [0.5] * 5}} if names else None}
        yield from ((f"{name}: {route}", http.post(f"{url}/{route}", json=future).json()) for route in _AHEAD)
        yield f"{name}: prices", http.post(f"{url}/option-prices", json=_PUT | future).json()
        http.patch(f"/v1/series/{stored}", json={"pinned_fit_id": url.rpartition("/")[2]})
        http.post(f"/v1/series/{stored}/observations", json=rows(FITTED, ROWS)).raise_for_status()
        yield f"{name}: updated risk", http.post(f"/v1/series/{stored}/risk", json=future).json()
        yield f"{name}: updated path", http.get(f"/v1/series/{stored}/volatility").json()
    url, result = run(
        "comparisons", {"series_id": stored, "seed": 1, "models": [{}, {"leverage": True}], "draws": 2000}
    )
    yield from {"comparison": result, "comparison: risk": http.get(f"{url}/risk?horizon=3").json()}.items()
    for name in ("intercept", "switching", "two_factor", "both_measurements"):
        url, result = run(
            "backtests", {"series_id": stored, "model": PARTS[name], "method": "ml", "seed": 1, "start": 250}
        )
        yield from {f"backtest {name}": result, f"backtest {name}: rows": http.get(f"{url}/rows").json()}.items()
    columns = {name: series()[name].tolist() for name in ("prices", "x")}
    for kind in ("unit_root", "cointegration", "causality"):
        yield kind, run("analyses", {"kind": kind, "columns": columns})[1]


def simulations() -> Iterator[tuple[str, Any]]:
    basic = {"mu": 0, "phi": 0.9, "sigma": 0.3, "rho": -0.4, "df": 6}
    volume = {"volume_mean": 1, "volume_sd": 0.3}
    cases: dict[str, tuple[dict[str, Any], dict[str, float]]] = {
        "two_factor": ({"volatility": "two_factor"}, {"phi_fast": 0.5, "sigma_fast": 0.3, "rho_fast": -0.3}),
        "switching": ({"volatility": "switching"}, {"shift": 1, "stay_low": 0.9, "stay_high": 0.8}),
        "measured": ({"volume": "normal", "realized_variance": True}, volume | {"rv_bias": 0.1, "rv_sd": 0.4}),
        "poisson": ({"volume": "poisson", "ar": 1}, volume | {"volume_base": 0.5, "intercept": 0.1, "ar1": 0.2}),
    }
    for name, (model, more) in cases.items():
        found = asdict(volserve.simulate(200, basic | more, seed=1, **T, **model))
        yield f"simulate {name}", {key: each.tolist() for key, each in found.items() if isinstance(each, np.ndarray)}


def numbers(value: Any) -> list[float]:
    if isinstance(value, dict):
        return [each for key in sorted(value) if key not in _VARYING for each in numbers(value[key])]
    if isinstance(value, list):
        return [each for member in value for each in numbers(member)]
    return [float(value)] if isinstance(value, int | float) else []


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path, help="written if it does not exist, and else compared with")
    file = parser.parse_args().file
    with private_service() as client:
        found = {name: numbers(answer) for name, answer in (*answers(client), *simulations())}
    print(f"{len(found)} answers, SHA-256 {hashlib.sha256(json.dumps(found).encode()).hexdigest()}")
    if not file.exists():
        file.write_text(json.dumps(found))
        return
    changed = {name: old for name, old in json.loads(file.read_text()).items() if found.get(name) != old}
    for name, old in changed.items():
        new = np.array(found.get(name, []))
        gap = np.max(np.abs(new - old) / np.maximum(np.abs(old), 1e-3)) if new.size == len(old) else np.inf
        print(f"{name}: differs by up to {gap:.1e} of its size")
    sys.exit(bool(changed))


if __name__ == "__main__":
    main()
