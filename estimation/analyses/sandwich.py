"""Errors of maximum-likelihood estimates that hold for shocks which are neither normal nor of one size."""

from collections.abc import Callable, Mapping

import numpy as np

from volserve.estimation.model.parameters import Link
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.newey_west import long_run_covariance
from volserve.estimation.results import Z_95, Estimate


def sandwich(terms: Callable[[Floats], Floats], point: Floats) -> Floats:
    """White's (1982) covariance H^-1 S H^-1 of the point that maximises the sum of these terms.

    H is the Hessian of the sum, and S is Newey and West's long-run covariance of the terms' scores.
    """
    from statsmodels.tools.numdiff import approx_fprime, approx_hess3

    scores = approx_fprime(point, terms, centered=True).T
    units = 1 / np.linalg.norm(scores, axis=1)
    bread = np.linalg.inv(approx_hess3(np.zeros(point.size), lambda x: terms(point + units * x).sum(), 0.1))
    return bread @ long_run_covariance(scores * units[:, None]) @ bread * np.outer(units, units)


def estimates(links: Mapping[str, Link], point: Floats, covariance: Floats) -> dict[str, Estimate]:
    """Estimates with delta-method errors and 95% intervals, from a point and a covariance on the links' scales."""
    found = {}
    for (name, link), centre, sd in zip(links.items(), point, np.sqrt(np.diag(covariance)), strict=True):
        estimate, lower, upper, near = link.inverse(centre + sd * np.array([0, -Z_95, Z_95, 1e-4])).tolist()
        found[name] = Estimate(estimate, (near - estimate) / 1e-4, lower, upper)
    return found
