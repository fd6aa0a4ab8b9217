"""Simulated series, near what daily equity returns give."""

from typing import Any

import numpy as np

from estimation.model import Model
from estimation.simulation import simulate

TRUTH = {"mu": 0.0, "phi": 0.98, "sigma": 0.17, "rho": -0.6, "df": 10.0, "nu": 1.6, "skew": -0.8}
LENGTH = 3000


def request(errors: str = "normal", leverage: bool = False, length: int = LENGTH, seed: int = 1) -> dict[str, Any]:
    model = Model(errors, leverage)
    truth = {name: TRUTH[name] for name in model.parameter_names}
    returns = simulate(model, truth, length, np.random.default_rng(seed)).returns.tolist()
    return {"returns": returns, "unit": "percent", "model": {"errors": errors, "leverage": leverage}, "seed": seed}
