"""A Kalman filter whose measurement noise is a mixture of normals.

    measurement    log y_t^2 = mu + x_t + noise_t,    noise_t ~ sum_k p_k N(m_k, v_k)
    transition     x_{t+1} = phi x_t + second_lag x_{t-1} + drives_t + sigma eta_t

The exact filtered law is a mixture whose components multiply every day. Here it is collapsed after each day into one
normal with the same mean and covariance. The resulting likelihood is close to the exact one, and smooth in the
parameters. `second_lag` and `drives` are zero in the model itself; the score tests differentiate with respect to them.
"""

import math

import numpy as np

from volserve.estimation.filters.log_square_mixtures import LOG_HEIGHT, MEAN, VARIANCE
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.compiled import kernel


@kernel
def mixture_kalman_filter(
    mixture: Floats, deviations: Floats, phi: float, sigma: float, second_lag: float, drives: Floats
) -> Floats:
    """Each day's log predictive density, given `deviations`, which are log y_t^2 - mu.

    If x_t is predicted as N(a, P), the day's density is f = sum_k p_k N(deviation; a + m_k, P + v_k). The filtered
    moments follow from the derivatives of log f with respect to a (Masreliez, 1975):

        mean = a + P score,    variance = P + P^2 hessian
    """
    terms = np.empty(deviations.size)
    mean = earlier_mean = 0.0
    variance = earlier_variance = sigma * sigma / (1 - phi * phi)
    covariance = phi * variance
    for t in range(deviations.size):
        # The density of the day, and its first two derivatives in the prediction.
        density, score, hessian = 1e-300, 0.0, 0.0
        for k in range(mixture.shape[1]):
            error, precision = deviations[t] - mean - mixture[MEAN, k], 1 / (variance + mixture[VARIANCE, k])
            part = math.exp(mixture[LOG_HEIGHT, k] - error * error * precision / 2)
            part *= math.sqrt(mixture[VARIANCE, k] * precision)
            density, score = density + part, score + part * error * precision
            hessian += part * precision * (error * error * precision - 1)
        terms[t], score = math.log(density), score / density
        hessian = hessian / density - score * score
        mean, earlier_mean = mean + variance * score, earlier_mean + covariance * score
        earlier_variance += covariance * covariance * hessian
        variance, covariance = variance * (1 + variance * hessian), covariance * (1 + variance * hessian)

        mean, earlier_mean = phi * mean + second_lag * earlier_mean + drives[t], mean
        next_covariance = phi * variance + second_lag * covariance
        next_variance = (
            phi * next_covariance + second_lag * (phi * covariance + second_lag * earlier_variance) + sigma * sigma
        )
        variance, covariance, earlier_variance = next_variance, next_covariance, variance
    return terms
