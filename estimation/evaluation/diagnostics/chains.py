"""Each parameter's chains, described in the ways that the literature reports."""

import math
from dataclasses import dataclass

import numpy as np
from arviz_stats.base import array_stats
from scipy import special

from volserve.estimation.inference.convergence import diagnose
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.results import finite_or_none

LAGS = 50
# Geweke compares the first tenth of a chain with its last half.
GEWEKE_FIRST, GEWEKE_LAST, LEAST_GEWEKE_DRAWS = 0.1, 0.5, 10
MOST_WHITENED = 0.97


@dataclass(frozen=True)
class ChainReport:
    """The measures of mixing and of Monte Carlo error for one parameter. `inefficiency` is the draws over their ESS."""

    r_hat: float | None
    ess_mean: float
    ess_bulk: float
    ess_tail: float
    inefficiency: float
    geweke: float | None
    geweke_p: float | None
    mcse_batch_means: float
    mcse_parzen: float
    autocorrelations: list[float]


def chain_report(chains: Floats) -> ChainReport:
    """Describe one parameter's draws, which are shaped (chains, draws per chain)."""
    found, moves = diagnose(chains), chains.min(axis=1) < chains.max(axis=1)
    # A chain that never moved is perfectly correlated with itself.
    autocorrelations = np.ones((len(chains), min(LAGS, chains.shape[1] - 1)))
    if moves.any():
        autocorrelations[moves] = array_stats.autocorr(chains[moves])[:, 1 : LAGS + 1]
    score = geweke(chains)
    return ChainReport(
        r_hat=finite_or_none(found.r_hat),
        ess_mean=found.mean_ess,
        ess_bulk=found.bulk_ess,
        ess_tail=found.tail_ess,
        inefficiency=chains.size / found.mean_ess,
        geweke=score,
        geweke_p=None if score is None else float(2 * special.ndtr(-abs(score))),
        mcse_batch_means=batch_means_error(chains),
        mcse_parzen=parzen_error(chains),
        autocorrelations=autocorrelations.mean(axis=0).tolist(),
    )


def batch_means_error(chains: Floats) -> float:
    """The Monte Carlo error of the mean of n draws, as sd(batch means) sqrt(b / n), with b = sqrt(a chain's length)."""
    length = math.isqrt(chains.shape[1])
    means = chains[:, : chains.shape[1] // length * length].reshape(-1, length).mean(axis=1)
    return float(means.std(ddof=1)) * math.sqrt(length / chains.size)


def parzen_error(chains: Floats) -> float:
    """The Monte Carlo error of the mean of n draws, as sqrt(the chains' mean long-run variance / n)."""
    return math.sqrt(np.mean([long_run_variance(chain) for chain in chains]) / chains.size)


def geweke(chains: Floats) -> float | None:
    """Geweke's (1992) statistic, which is standard normal if the chains have no trend. None if they are too short.

    z = (mean of the first tenth - mean of the last half) / the standard error of that difference
    """
    length = chains.shape[1]
    early, late = chains[:, : int(GEWEKE_FIRST * length)], chains[:, -int(GEWEKE_LAST * length) :]
    if early.shape[1] < LEAST_GEWEKE_DRAWS or not (error := math.hypot(parzen_error(early), parzen_error(late))):
        return None
    return float(early.mean() - late.mean()) / error


def long_run_variance(chain: Floats) -> float:
    """The sum of a chain's autocovariances over all lags, by Andrews and Monahan's (1992) estimator.

    The chain is whitened by an AR(1) with the coefficient a. The residuals' autocovariances are summed under Parzen's
    window, at Andrews's (1991) plug-in bandwidth, and the sum is divided by (1 - a)^2.
    """
    if chain.min() == chain.max():
        return 0.0
    centred = chain - chain.mean()
    whitening = _first_autoregression(centred)
    rest = centred[1:] - whitening * centred[:-1]
    left = _first_autoregression(rest)
    bandwidth = 2.6614 * (4 * left**2 / (1 - left) ** 4 * rest.size) ** 0.2
    variance = float(rest @ rest)
    for lag in range(1, min(math.ceil(bandwidth), rest.size)):
        x = lag / bandwidth
        variance += 2 * (1 - 6 * x**2 * (1 - x) if x <= 0.5 else 2 * (1 - x) ** 3) * (rest[lag:] @ rest[:-lag])
    return variance / rest.size / (1 - whitening) ** 2


def _first_autoregression(x: Floats) -> float:
    return float(np.clip(x[1:] @ x[:-1] / (x[:-1] @ x[:-1] + 1e-300), -MOST_WHITENED, MOST_WHITENED))
