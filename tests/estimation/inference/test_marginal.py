"""The sampler against brute quadrature: SciPy's priors times the likelihood that the grid's tests vouch for."""

import math
from typing import NamedTuple

import numpy as np
import pytest
from scipy import special, stats

from tests.estimation.cases import BASIC, fit, grid_of, held, simulated
from volserve.estimation.data.reading import from_returns
from volserve.estimation.filters.grid.likelihood import SMOOTH
from volserve.estimation.model.priors import Beta, Gamma, Normal, Uniform
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.execution import Executor

# In Monte Carlo standard errors.
MARGIN = 4


class Axis(NamedTuple):
    """A parameter's values, and their prior probabilities."""

    values: np.ndarray
    weights: np.ndarray


def axis(law, low, high, count=40, to_parameter=np.positive):
    places, shares = np.polynomial.legendre.leggauss(count)
    nodes = low + (high - low) * (places + 1) / 2
    return Axis(to_parameter(nodes), law.pdf(nodes) * shares * (high - low) / 2)


def sigma_axis(law_of_square, low, high, count=40):
    sigma, weights = axis(stats.uniform(low, high - low), low, high, count)
    return Axis(sigma, weights * (high - low) * 2 * sigma * law_of_square.pdf(sigma**2))


def cut_normal(mean, sd, low, high):
    return stats.truncnorm((low - mean) / sd, (high - mean) / sd, mean, sd)


PHI = axis(stats.beta(20, 1.5, loc=-1, scale=2), 0, 1, 30)
SIGMA = sigma_axis(stats.invgamma(2.5, scale=0.025), 0.03, 1.2)
# The model, the priors that replace the defaults, and the axis of each free parameter.
CASES = {
    "default phi and sigma": (BASIC, {}, {"phi": PHI, "sigma": SIGMA}),
    "mu in its funnel": (
        BASIC,
        {"mu": Normal(0, 1)},
        {"mu": axis(stats.norm(0, 1), -4, 3, 60), "phi": PHI},
    ),
    "a firm prior on mu that the data dispute": (
        BASIC,
        {"mu": Normal(1, 0.1), "sigma": Gamma(0.5, 0.5)},
        {"mu": axis(stats.norm(1, 0.1), 0.3, 1.6), "sigma": sigma_axis(stats.gamma(0.5, scale=2), 0.01, 1.5)},
    ),
    "normal priors cut to the domain": (
        Model(leverage=True),
        {"phi": Normal(0.95, 0.1), "rho": Normal(-0.6, 0.5)},
        {"phi": axis(cut_normal(0.95, 0.1, -1, 1), 0.3, 1, 30), "rho": axis(cut_normal(-0.6, 0.5, -1, 1), -1, 1, 30)},
    ),
    "default df": (Model("t"), {}, {"df": axis(stats.expon(scale=10), 0, 150, 80, lambda excess: excess + 2)}),
    "a gamma prior on df and a beta on rho": (
        Model("t", leverage=True),
        {"df": Gamma(4, 1), "rho": Beta(3, 6)},
        {
            "rho": axis(stats.beta(3, 6, loc=-1, scale=2), -1, 1, 24),
            "df": axis(stats.gamma(4), 0, 25, 24, lambda excess: excess + 2),
        },
    ),
    "a uniform prior that cuts the peak off": (
        Model("ged"),
        {"nu": Uniform(2, 3)},
        {"nu": axis(stats.uniform(2, 1), 2, 3)},
    ),
    "skew's shoulder": (Model("skew_normal"), {}, {"skew": axis(stats.uniform(-5, 10), -5, 5, 80)}),
}


def quadrature(returns, model, axes):
    """Each free parameter's values, their posterior probabilities, and the log marginal likelihood."""
    mesh = np.meshgrid(*(each.values for each in axes.values()))
    free = {name: values.ravel() for name, values in zip(axes, mesh, strict=True)}
    log_prior = np.log(np.meshgrid(*(each.weights for each in axes.values()))).sum(axis=0).ravel()
    points = {name: np.full(log_prior.size, value) for name, value in held(model, *axes).items()} | free
    log_joint = log_prior + grid_of(from_returns(returns), model).log_likelihood(points, SMOOTH, Executor())
    return free, special.softmax(log_joint), special.logsumexp(log_joint)


@pytest.mark.parametrize("sampler", ["marginal", "marginal_direct"])
@pytest.mark.parametrize("case", CASES)
def test_the_posterior_and_the_marginal_likelihood_match_quadrature(case, sampler):
    model, priors, axes = CASES[case]
    returns = simulated(model, 150)
    priors = {name: each.as_dict() for name, each in priors.items()}
    result = fit(returns, model, sampler=sampler, priors=priors, fixed=held(model, *axes))
    free, probabilities, log_evidence = quadrature(returns, model, axes)
    assert result.converged
    for name, values in free.items():
        found, mean = result.parameters[name], probabilities @ values
        variance, fourth = (probabilities @ (values - mean) ** order for order in (2, 4))
        error_of_sd = math.sqrt((fourth - variance**2) / (4 * variance * found.ess))
        assert found.estimate == pytest.approx(mean, abs=MARGIN * found.mcse), name
        assert found.sd == pytest.approx(math.sqrt(variance), abs=MARGIN * error_of_sd), name
    evidence = result.log_marginal_likelihood
    assert evidence.se < 0.02
    assert evidence.value == pytest.approx(log_evidence, abs=MARGIN * evidence.se)


def test_estimates_scatter_across_seeds_as_their_errors_say():
    returns, seeds = simulated(length=60), 24
    results = [fit(returns, seed=seed, draws=600, fixed=held(BASIC, "mu", "sigma")) for seed in range(seeds)]
    columns = [[(r.parameters[name].estimate, r.parameters[name].mcse) for r in results] for name in ("mu", "sigma")]
    columns.append([(r.log_marginal_likelihood.value, r.log_marginal_likelihood.se) for r in results])
    low, high = np.sqrt(stats.chi2(seeds - 1).ppf([0.001, 0.999]) / (seeds - 1))
    for estimates, errors in np.transpose(columns, (0, 2, 1)):
        assert low < estimates.std(ddof=1) / np.sqrt(np.mean(errors**2)) < high
