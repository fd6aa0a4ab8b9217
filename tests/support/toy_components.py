"""A shock law and a measurement that the product does not have, registered as a contributor would register them.

Run as a module, it prints what a service then makes of them.
"""

import json
import math

import numpy as np

from volserve.estimation.model.laws import LAWS
from volserve.estimation.model.laws.base import ShockLaw
from volserve.estimation.model.measurements import MEASUREMENTS
from volserve.estimation.model.measurements.base import Input, Measurement, measured
from volserve.estimation.model.measurements.terms import GaussianTerm
from volserve.estimation.model.parameters import IDENTITY, Parameter
from volserve.estimation.model.priors import Normal

SCALE, NOISE, PREMIUM = math.sqrt(3) / math.pi, 0.3, 0.4


class Logistic(ShockLaw):
    name, label, description = "logistic", "Logistic", "Logistic shocks."

    def log_density(self, z, shape):
        return -np.abs(z) / SCALE - 2 * np.log1p(np.exp(-np.abs(z) / SCALE)) - math.log(SCALE)

    def draw(self, rng, size, shape):
        return rng.logistic(0, SCALE, size), None

    def kurtosis(self, shape):
        return 4.2


class ImpliedVolatility(Measurement):
    """log implied^2 = premium + log-variance + NOISE u"""

    name, label, description = "implied", "implied volatility", "Implied volatility as a second measurement."
    inputs = (Input("implied", label, "Each period's implied volatility, in the unit of the returns.", np.hypot),)
    parameters = (
        Parameter(
            "premium", "The log variance premium.", -9, 9, (-np.inf, np.inf), (0,), IDENTITY, ("normal",), Normal(0, 1)
        ),
    )

    def read(self, inputs, fitted=None):
        return 2 * np.log(measured(inputs["implied"]))

    def term(self, readings, values):
        return GaussianTerm(readings.values, values["premium"], NOISE)

    def information(self, readings, points):
        return np.full_like(points["mu"], NOISE**-2)

    def simulate(self, values, path, rng):
        noise = NOISE * rng.standard_normal(path.z.size)
        return {"implied": np.exp((values["premium"] + path.log_variance + noise) / 2)}


def answers():
    from volserve.estimation.forecast.simulation import simulate
    from volserve.estimation.model.specification import Model
    from volserve.standalone import private_service

    truth = {"mu": 0.0, "phi": 0.95, "sigma": 0.25, "premium": PREMIUM, "rv_bias": 0.0, "rv_sd": 0.5}
    made = simulate(Model("logistic", implied=True, realized_variance=True), truth, 600, np.random.default_rng(1))
    data, implied = {"returns": made.returns.tolist(), "seed": 1}, made.inputs["implied"].tolist()
    steady = {"model": {"errors": "logistic", "mean": "zero"}, "fixed": {"mu": 0, "phi": 0, "sigma": 0.01}}
    both = {"implied": implied, "realized_variance": made.realized_variance.tolist(), "fixed": truth}
    with private_service() as client:
        http, found = client._connection.http, {"last_volatility": math.exp(made.log_variance[-1] / 2)}
        file = "Return,IV\n" + "\n".join(f"{r},{v}" for r, v in zip(data["returns"], implied, strict=True))
        stored = http.post("/v1/series?implied_column=IV&unit=percent", content=file).raise_for_status().json()
        for name, body in {
            "steady": data | steady,
            "law": data | {"model": {"errors": "logistic", "leverage": True}},
            "measurement": {"series_id": stored["id"], "model": {"implied": True}, "seed": 1},
            "both": data | both,
        }.items():
            url = http.post("/v1/fits?wait=60", json=body).raise_for_status().headers["Location"]
            found[name] = http.get(url, params={"wait": 60}).json() | {"risk": http.get(f"{url}/risk").json()}
        return found | {"particles": http.get(f"{url}/particle-filter").json(), "catalogue": client.models()}


if __name__ == "__main__":
    LAWS[Logistic.name] = Logistic()
    MEASUREMENTS[ImpliedVolatility.name] = ImpliedVolatility
    print(json.dumps(answers()))
