"""The Kalman filter and the simulation smoother, for log squared returns.

Squaring the returns and taking logs gives log y_t^2 = h_t + log z_t^2. If log z_t^2 is a mixture of normals and each
day's component is known, the model is a linear Gaussian state-space model (Omori, Chib, Shephard and Nakajima, 2007):

    measurement    measured_t = h_t + noise_t,    noise_t ~ N(0, variance_t)
    return shock   e_t = offset_t + slope_t noise_t
    transition     h_{t+1} = mu + phi (h_t - mu) + sigma rho e_t + sigma sqrt(1 - rho^2) u_t,    u_t ~ N(0, 1)
    first state    h_1 ~ N(mu, sigma^2 / (1 - phi^2))

`kalman_smoother.py` has the smoother, and `mixture_kalman.py` a filter for when the components are not known.
"""

import math
from typing import NamedTuple

import numpy as np

from volserve.estimation.filters.theta import MU, PHI, RHO, SIGMA
from volserve.estimation.model.laws.base import VARIANCE_LOG_CHI_SQUARE
from volserve.estimation.numerics import simd
from volserve.estimation.numerics.arrays import Floats, Integers
from volserve.estimation.numerics.compiled import kernel, subroutine

# So many variances can be multiplied before their product might overflow.
DAYS_PER_LOGARITHM = 32


class StateSpace(NamedTuple):
    """The terms of the state-space model for each day, given the mixture component that the day was assigned.

    `measured` is log y_t^2 less the component's mean, and `variances` holds the component's variance. `offsets` and
    `slopes` give the return shock e_t as a linear function of the measurement noise, and carry the return's sign.
    """

    components: Integers
    measured: Floats
    variances: Floats
    offsets: Floats
    slopes: Floats


class IntegratedLikelihood(NamedTuple):
    """The log-likelihood with h integrated out, for each candidate. It is exactly quadratic in a change d of mu:

    log L(mu + d) = value + score d - precision d^2 / 2 + a constant
    """

    values: Floats
    scores: Floats
    precisions: Floats


@subroutine
def augmented_kalman_filter(system: StateSpace, mu: float, candidates: Floats) -> IntegratedLikelihood:
    """The likelihood as a function of mu, by de Jong's (1991) augmented Kalman filter.

    The filter gives each day's innovation v_t and its variance F_t. Adding d to mu would lower v_t by X_t d, and a
    second recursion with the same gains carries that regressor X_t. Then

        value = -sum(log F_t + v_t^2 / F_t) / 2,    score = sum(X_t v_t / F_t),    precision = sum(X_t^2 / F_t)

    Each column of `candidates` is one theta. They are filtered together, one in each lane of a vector.
    """
    count, size = candidates.shape[1], system.measured.size
    found, products = IntegratedLikelihood(np.zeros(count), np.empty(count), np.empty(count)), np.empty(count)
    phi, sigma, rho = simd.load(candidates[PHI], 0), simd.load(candidates[SIGMA], 0), simd.load(candidates[RHO], 0)
    leverage, step_variance = sigma * rho, sigma * sigma * (1.0 - rho * rho)
    # The prediction of h - mu is `mean`, plus `loading` times any addition to mu.
    variance, mean = sigma * sigma / (1.0 - phi * phi), simd.zeros(products)
    loading = squares = mu_score = mu_precision = mean
    for first in range(0, size, DAYS_PER_LOGARITHM):
        product = simd.zeros(products) + 1.0
        for t in range(first, min(first + DAYS_PER_LOGARITHM, size)):
            measured, innovation_variance = system.measured[t] - mu, variance + system.variances[t]
            precision, innovation, regressor = 1.0 / innovation_variance, measured - mean, loading + 1.0
            squares += innovation * innovation * precision
            mu_score += innovation * regressor * precision
            mu_precision += regressor * regressor * precision
            product = product * innovation_variance
            gain, feedback = variance * precision, leverage * system.slopes[t]
            persistence = phi - feedback
            mean = persistence * (mean + gain * innovation) + leverage * system.offsets[t] + feedback * measured
            loading = persistence * (loading - gain * regressor) - feedback
            variance = persistence * persistence * system.variances[t] * gain + step_variance
        simd.store(products, 0, product)
        for k in range(count):
            found.values[k] -= 0.5 * math.log(products[k])
    simd.store(found.values, 0, simd.load(found.values, 0) - squares * 0.5)
    simd.store(found.scores, 0, mu_score)
    simd.store(found.precisions, 0, mu_precision)
    return found


@subroutine
def simulation_smoother(system: StateSpace, theta: Floats, h: Floats, rng: np.random.Generator) -> None:
    """Draw the whole path from p(h | measurements, theta), and write it into `h`.

    This is forward filtering and backward sampling (Carter and Kohn, 1994; Frühwirth-Schnatter, 1994). Let x = h - mu
    have the filtered mean m_t and variance C_t, and the predicted mean a_t and variance P_t. From the last day back,

        x_t | x_{t+1} ~ N(m_t + J_t (x_{t+1} - a_{t+1}), C_t - J_t^2 P_{t+1}),    J_t = T_t C_t / P_{t+1}

    where T_t = phi - sigma rho slope_t is the state's persistence once the day's measurement is known.
    """
    mu, phi, sigma, size = theta[MU], theta[PHI], theta[SIGMA], h.size
    leverage, step_variance = sigma * theta[RHO], sigma * sigma * (1 - theta[RHO] ** 2)
    intercepts, smoother_gains, sds = np.empty(size), np.empty(size), np.empty(size)
    mean, variance = 0.0, sigma * sigma / (1 - phi * phi)
    for t in range(size):
        measured, feedback = system.measured[t] - mu, leverage * system.slopes[t]
        gain = variance / (variance + system.variances[t])
        filtered, filtered_variance = mean + gain * (measured - mean), gain * system.variances[t]
        mean = (phi - feedback) * filtered + leverage * system.offsets[t] + feedback * measured
        variance = (phi - feedback) ** 2 * filtered_variance + step_variance
        share = filtered_variance / variance
        smoother_gains[t] = (phi - feedback) * share if t < size - 1 else 0.0
        intercepts[t] = filtered - smoother_gains[t] * mean
        sds[t] = math.sqrt(share * step_variance if t < size - 1 else filtered_variance)
    x = 0.0
    for t in range(size - 1, -1, -1):
        x = intercepts[t] + sds[t] * rng.standard_normal() + smoother_gains[t] * x
        h[t] = mu + x


@kernel
def kalman_filter(measured: Floats, mu: float, phi: float, sigma: float) -> Floats:
    """Each day's term of the quasi-log-likelihood of Harvey, Ruiz and Shephard (1994); see Asai (1998), 3.C.

    `measured` is log y_t^2 - E log z^2. Its noise is taken as normal with the variance pi^2 / 2, and there is no
    leverage. With a_t and P_t the predicted mean and variance of h_t,

        v_t = measured_t - a_t,    F_t = P_t + pi^2 / 2,    K_t = P_t / F_t
        a_{t+1} = mu + phi (a_t + K_t v_t - mu),    P_{t+1} = phi^2 P_t (1 - K_t) + sigma^2
        term_t = -(log(2 pi F_t) + v_t^2 / F_t) / 2
    """
    terms = np.empty(measured.size)
    mean, variance = mu, sigma**2 / (1 - phi**2)
    for t in range(measured.size):
        innovation, innovation_variance = measured[t] - mean, variance + VARIANCE_LOG_CHI_SQUARE
        terms[t] = -0.5 * (math.log(2 * math.pi * innovation_variance) + innovation**2 / innovation_variance)
        gain = variance / innovation_variance
        mean = mu + phi * (mean + gain * innovation - mu)
        variance = phi**2 * variance * (1 - gain) + sigma**2
    return terms
