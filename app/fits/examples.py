"""Requests that run as they stand, for the OpenAPI pages. Their data is simulated."""

import numpy as np
from fastapi.openapi.models import Example

from volserve.estimation.forecast.simulation import simulate
from volserve.estimation.model.specification import Model

_PARAMETERS = {"mu": -0.2, "phi": 0.95, "sigma": 0.25}
_LENGTH = 200

_simulated = simulate(Model(), _PARAMETERS, _LENGTH, np.random.default_rng(1)).returns
RETURNS = _simulated.round(3).tolist()
_prices = (100 * np.exp(_simulated.cumsum() / 100)).round(2).tolist()
_dates = np.busday_offset(np.datetime64("2024-01-02"), np.arange(_LENGTH)).astype(str).tolist()

# The options come first, where a reader sees them without scrolling past the data.
EXAMPLES = {
    "returns": Example(summary="Simulated returns, with every default", value={"returns": RETURNS}),
    "prices": Example(
        summary="Simulated prices with dates; fat tails and leverage",
        value={"model": {"errors": "t", "leverage": True}, "seed": 1, "prices": _prices, "dates": _dates},
    ),
    "priors": Example(
        summary="A prior of one's own, and a fixed parameter",
        value={
            "priors": {"sigma": {"family": "gamma", "shape": 0.5, "rate": 0.5}},
            "fixed": {"phi": 0.95},
            "unit": "percent",
            "returns": RETURNS,
        },
    ),
    "maximum_likelihood": Example(summary="Maximum likelihood", value={"method": "ml", "returns": RETURNS}),
}
