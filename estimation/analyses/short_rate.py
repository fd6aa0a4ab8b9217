"""The general short-rate model in Euler's steps, and the models that it nests (Asai, 2.2.2).

    r_{t+1} - r_t = (alpha + beta r_t) h + psi r_t^gamma sqrt(h) e,    with e standard normal and h in years

Given gamma it is a weighted regression, so only gamma is searched for.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import optimize, special

from volserve.estimation.analyses.base import Analysis, Findings, Options, Panel, Progress, at_level, listed
from volserve.estimation.analyses.checking import check_jointly, check_panel, check_positive
from volserve.estimation.analyses.rank_laws import gamma_p_value, moments
from volserve.estimation.analyses.sandwich import estimates, sandwich
from volserve.estimation.errors import EstimationError
from volserve.estimation.model.parameters import IDENTITY, LOG
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.results import Notice

# Table 2.1.
NESTED: dict[str, dict[str, float]] = {
    "merton": {"beta": 0, "gamma": 0},
    "vasicek": {"gamma": 0},
    "cir_square_root": {"gamma": 0.5},
    "dothan": {"alpha": 0, "beta": 0, "gamma": 1},
    "geometric_brownian_motion": {"alpha": 0, "gamma": 1},
    "brennan_schwartz": {"gamma": 1},
    "cir_variable_rate": {"alpha": 0, "beta": 0, "gamma": 1.5},
    "constant_elasticity": {"alpha": 0},
}
LINKS = {"alpha": IDENTITY, "beta": IDENTITY, "psi": LOG, "gamma": IDENTITY}
GAMMAS = np.linspace(-10, 10, 41)
# Without alpha or without beta the rate does not revert, and the ratio has Dickey and Fuller's law, not chi-square.
# By the number of those two that are 0: its mean and variance. For one, they are those of the squared t ratio.
DRIFT_MOMENTS = ((0.0, 0.0), (3.06, 6.9), moments("constant", 1))
DICKEY_FULLER_5_PERCENT, HEAVY_KURTOSIS = -2.86, 4.5


def check(panel: Panel, _: Options) -> None:
    """Raise InputError unless the panel is one column of positive rates that vary."""
    check_panel(panel, most=1)
    check_positive(panel, "The short-rate model")
    check_jointly(panel)


def run(panel: Panel, options: Options, _: Progress) -> Findings:
    """Fit the general model of Chan, Karolyi, Longstaff and Sanders (1992), and test the eight that it nests.

    Each test is the likelihood ratio 2 (log L of the general model - log L of the nested one).
    """
    rates, step = panel.values[:, 0], 1 / panel.periods_per_year
    point = fit(rates, step, {})
    if abs(point[-1]) > GAMMAS[-2]:
        raise EstimationError("The likelihood has no maximum in gamma: the rate varies too little in level to show it.")
    parameters = estimates(LINKS, point, sandwich(lambda x: _terms(rates, step, x), point))
    log_likelihood = float(_terms(rates, step, point).sum())
    models = [_test(name, rates, step, log_likelihood) for name in NESTED]
    kept = [each["model"] for each in models if each["p_value"] >= options.significance]
    verdict = f"the data do not reject {listed(kept)}" if kept else "the data reject all eight nested models"
    gamma, beta, warnings = parameters["gamma"], parameters["beta"], []
    conclusion = f"{at_level(options)}, {verdict}; gamma is {gamma.estimate:.2f} (standard error {gamma.sd:.2f})."
    if (kurtosis := float(np.mean(_shocks(rates, step, point) ** 4))) > HEAVY_KURTOSIS:
        message = (
            f"The shocks have a kurtosis of {kurtosis:.1f}, where the model's is 3, so the likelihood-ratio tests "
            "reject too often. The standard errors allow for it: judge a model's gamma by the interval."
        )
        warnings.append(Notice("heavy_tails", message))
    if (beta.estimate or 0) > DICKEY_FULLER_5_PERCENT * (beta.sd or 0):
        message = (
            "The data do not show that the rate reverts to a mean. alpha and beta then overstate the reversion, and "
            "their intervals miss more often than 5% of the time."
        )
        warnings.append(Notice("weak_mean_reversion", message))
    return Findings(
        conclusion, {"parameters": parameters, "log_likelihood": log_likelihood, "models": models}, warnings
    )


def fit(rates: Floats, step: float, held: Mapping[str, float]) -> Floats:
    """The maximum-likelihood alpha, beta, log psi and gamma. `held` may fix gamma anywhere, and alpha or beta at 0."""
    free = [name not in held for name in ("alpha", "beta")]
    design, changes = np.column_stack([np.ones(rates.size - 1), rates[:-1]])[:, free], np.diff(rates)

    def given(gamma: float) -> Floats:
        weights, point = rates[:-1] ** -gamma, np.array([0.0, 0.0, 0.0, gamma])
        weighted = design * weights[:, None]
        norms = np.linalg.norm(weighted, axis=0)
        point[:2][free] = np.linalg.lstsq(weighted / norms, changes * weights)[0] / norms / step
        point[2] = math.log(np.mean(_shocks(rates, step, point) ** 2)) / 2
        return point

    def cost(gamma: float) -> float:
        return -float(_terms(rates, step, given(gamma)).sum())

    if "gamma" in held:
        return given(held["gamma"])
    best, gap = min(GAMMAS, key=cost), GAMMAS[1] - GAMMAS[0]
    return given(optimize.minimize_scalar(cost, bounds=(best - gap, best + gap), options={"xatol": 1e-7}).x)


def _shocks(rates: Floats, step: float, point: Floats) -> Floats:
    alpha, beta, log_psi, gamma = point
    return (np.diff(rates) - (alpha + beta * rates[:-1]) * step) / (math.exp(log_psi) * rates[:-1] ** gamma * step**0.5)


def _terms(rates: Floats, step: float, point: Floats) -> Floats:
    log_sds = point[2] + point[3] * np.log(rates[:-1])
    return -(_shocks(rates, step, point) ** 2 + math.log(2 * math.pi * step)) / 2 - log_sds


def _test(name: str, rates: Floats, step: float, general: float) -> dict[str, Any]:
    held = NESTED[name]
    point, has_gamma = fit(rates, step, held), "gamma" in held
    log_likelihood = float(_terms(rates, step, point).sum())
    ratio, (mean, variance) = max(2 * (general - log_likelihood), 0), DRIFT_MOMENTS[len(held) - has_gamma]
    return {
        "model": name,
        **{each: float(link.inverse(x)) for (each, link), x in zip(LINKS.items(), point, strict=True)},
        "log_likelihood": log_likelihood,
        "statistic": ratio,
        "degrees_of_freedom": len(held),
        "p_value": gamma_p_value(ratio, mean + has_gamma, variance + 2 * has_gamma),
        "chi_square_p_value": special.chdtrc(len(held), ratio),
    }


ANALYSIS = Analysis(run, check, ("significance", "periods_per_year"))
