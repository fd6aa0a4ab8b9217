"""The richer models by plain loops, SciPy's distributions and dense grids, sharing no numerics with the engine."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import integrate, special, stats

from tests.estimation.oracle import law_of


@dataclass
class Exact:
    log_likelihood: float
    # Of each state: its log-variance without the day's impulse, and its regime or fast factor.
    log_variance: np.ndarray
    second: np.ndarray
    # Probabilities, shaped (days, states); `predicted` has a day more.
    predicted: np.ndarray
    filtered: np.ndarray
    smoothed: np.ndarray
    log_variance_offsets: np.ndarray
    # Each return's expected value, without `in_mean`.
    means: np.ndarray


def effect(prefix, columns, values, size):
    return sum((values.get(f"{prefix}_{name}", 0) * column for name, column in columns.items()), np.zeros(size))


def expected_returns(returns, columns, model, values):
    level = returns.mean() if model.mean == "sample" else values.get("intercept", 0)
    means = level + effect("b", columns, values, returns.size)
    errors, shocks = returns - means, np.zeros(returns.size)
    for t in range(returns.size):
        means[t] += sum(values[f"ar{i}"] * errors[t - i] for i in range(1, min(model.ar, t) + 1))
        means[t] += sum(values[f"ma{i}"] * shocks[t - i] for i in range(1, min(model.ma, t) + 1))
        shocks[t] = returns[t] - means[t]
    return means


def volume_density(volume, information, values):
    mean, sd = values["volume_mean"], values["volume_sd"]
    if "volume_base" not in values:
        return stats.norm.pdf(volume, mean * information, sd * np.sqrt(information))
    unit = sd**2 / (mean + values["volume_base"])
    rates = (values["volume_base"] + mean * information) / unit
    return poisson(volume / unit, rates) / unit / poisson_totals(tuple(rates))


def dependent_density(log, log_variance, z, prefix, values):
    bias, slope, on_sign, on_size, sd = (values[f"{prefix}_{n}"] for n in ("bias", "slope", "on_sign", "on_size", "sd"))
    centre = bias + values["mu"] + slope * (log_variance - values["mu"])
    return stats.t.pdf(log, 20, centre + on_sign * z / np.sqrt(1 + z**2) + on_size * np.log(1 + z**2), sd)


def poisson(count, rate):
    return np.exp(count * np.log(rate) - rate - special.gammaln(count + 1))


@cache
def poisson_totals(rates):
    return np.array([integrate.quad(poisson, 0, 150, args=rate)[0] if rate < 30 else 1.0 for rate in rates])


class Process:
    """States on a lattice of (h - shear second, second), on which the two shocks are independent given e."""

    def __init__(self, values, width):
        self.values = v = {"rho": 0.0, "rho_fast": 0.0} | values
        self.shear, self.sd = 0.0, v["sigma"] * np.sqrt(1 - v["rho"] ** 2)
        self.seconds, self.chain = np.zeros(1), np.ones((1, 1))
        if "shift" in v:
            self.seconds = np.array([0.0, 1.0])
            self.chain = np.array([[v["stay_low"], 1 - v["stay_low"]], [1 - v["stay_high"], v["stay_high"]]])
        if "phi_fast" in v:
            self.fast_sd = v["sigma_fast"] * np.sqrt(1 - v["rho_fast"] ** 2)
            self.shear = -v["sigma"] * v["rho"] * v["sigma_fast"] * v["rho_fast"] / self.fast_sd**2
            self.sd = np.sqrt(self.sd**2 - (self.shear * self.fast_sd) ** 2)
            reach = 7 * v["sigma_fast"] / np.sqrt(1 - v["phi_fast"] ** 2)
            self.seconds = np.arange(-reach, reach, min(0.8 * self.fast_sd, 0.3))
        # A busy day's volume fixes h closely.
        widest = 0.04 if "volume_sd" in v else 0.2
        self.firsts = v["mu"] + np.arange(-width, width, min(self.sd * (0.8 if "phi_fast" in v else 0.4), widest))
        first, self.second = (each.ravel() for each in np.meshgrid(self.firsts, self.seconds, indexing="ij"))
        self.h = first + self.shear * self.second
        self.log_variance = self.h + v.get("shift", 1) * self.second

    def start(self):
        v = self.values
        mass = stats.norm.pdf(self.h, v["mu"], v["sigma"] / np.sqrt(1 - v["phi"] ** 2))
        if "phi_fast" in v:
            mass *= stats.norm.pdf(self.second, 0, v["sigma_fast"] / np.sqrt(1 - v["phi_fast"] ** 2))
        else:
            mass *= np.linalg.matrix_power(self.chain, 10**6)[0, self.second.astype(int)]
        return mass / mass.sum()

    def moves(self, e):
        """From each state, the laws of the next first and second coordinate."""
        v = self.values
        centre = v["mu"] + v["phi"] * (self.h - v["mu"]) + v["sigma"] * v["rho"] * e
        if "phi_fast" not in v:
            return on_nodes(self.firsts, centre, self.sd), self.chain[self.second.astype(int)]
        fast = v["phi_fast"] * self.second + v["sigma_fast"] * v["rho_fast"] * e
        return on_nodes(self.firsts, centre - self.shear * fast, self.sd), on_nodes(self.seconds, fast, self.fast_sd)


def on_nodes(nodes, centres, sd):
    return np.exp(-0.5 * ((nodes - centres[:, None]) / sd) ** 2) * ((nodes[1] - nodes[0]) / (sd * np.sqrt(2 * np.pi)))


def exact(sample, model, values, calendar=None, width=5.0, smooth=False, dependent=None):
    """`calendar` has the calendar's regressors by name. The volume must need no detrending.

    `dependent` has the logs of the measurements that depend on the return, by their parameters' prefix.
    """
    law, process, columns = law_of(model.errors, values), Process(values, width), sample.columns
    named, size = columns.regressors | (calendar or {}), sample.returns.size
    means, log_variance_offsets = (
        expected_returns(sample.returns, named, model, values),
        effect("c", named, values, size),
    )
    places, shares = np.polynomial.legendre.leggauss(4)

    def evidence(t):
        """The joint weights of the day's data and of a few values of e, and those values."""
        total = process.log_variance + log_variance_offsets[t]
        sd, mean = np.exp(total / 2), means[t] + values.get("in_mean", 0) * np.exp(total)
        if tick := sample.ticks[t]:
            low, high = (law.cdf((end * tick - mean) / sd) for end in (-0.5, 0.5))
            z = law.ppf(np.clip(low + np.outer((places + 1) / 2, high - low), 1e-15, 1 - 1e-15))
            weights = np.outer(shares / 2, high - low) / tick
        else:
            z = ((sample.returns[t] - mean) / sd)[None]
            weights = law.pdf(z) / sd
        if "volume" in model.inputs and columns.inputs["volume"][t] > 0:
            weights = weights * volume_density(
                columns.inputs["volume"][t], np.exp(process.log_variance - values["mu"]), values
            )
        for prefix, logs in (dependent or {}).items():
            if np.isfinite(logs[t]):
                shock = (sample.returns[t] - means[t]) / sd
                weights = weights * dependent_density(logs[t], total, shock, prefix, values)
        if (
            "rv_slope" not in values
            and "realized_variance" in model.inputs
            and columns.inputs["realized_variance"][t] > 0
        ):
            log = np.log(columns.inputs["realized_variance"][t])
            weights = weights * stats.norm.pdf(log, values["rv_bias"] + total, values["rv_sd"])
        if not model.leverage:
            return weights.sum(axis=0)[None], np.zeros((1, sd.size))
        scores, probabilities = law.scores(z)
        return np.multiply.outer(probabilities, weights).reshape(-1, sd.size), scores.reshape(-1, sd.size)

    predicted, filtered, log_likelihood = [process.start()], [], 0.0
    for t in range(size):
        weights, scores = evidence(t)
        joint = predicted[t] * weights
        log_likelihood += np.log(joint.sum())
        filtered.append(joint.sum(axis=0) / joint.sum())
        moved = (
            (first.T * mass) @ second for mass, (first, second) in zip(joint, map(process.moves, scores), strict=True)
        )
        predicted.append(sum(moved).ravel() / joint.sum())

    smoothed, ahead = np.array(filtered), evidence(size - 1)[0].sum(axis=0)
    for t in range(size - 2, -1, -1) if smooth else ():
        (weights, scores), later = evidence(t), ahead.reshape(process.firsts.size, -1)
        steps = zip(weights, map(process.moves, scores), strict=True)
        ahead = sum(weight * ((first @ later) * second).sum(axis=1) for weight, (first, second) in steps)
        ahead /= predicted[t] @ ahead
        smoothed[t] = predicted[t] * ahead
    laws = np.array(predicted), np.array(filtered), smoothed
    return Exact(log_likelihood, process.log_variance, process.second, *laws, log_variance_offsets, means)
