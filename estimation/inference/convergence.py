"""Whether chains have converged."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from arviz_stats.base import array_stats

from volserve.estimation.numerics.arrays import Floats

MAX_R_HAT, MIN_ESS = 1.01, 400


@dataclass(frozen=True)
class ChainDiagnostics:
    """One parameter's effective sample sizes and R-hat."""

    mean_ess: float
    bulk_ess: float
    tail_ess: float
    # Rank-normalised, over split chains; infinite for chains that never moved.
    r_hat: float

    @property
    def least_ess(self) -> float:
        return min(self.mean_ess, self.bulk_ess, self.tail_ess)


def diagnose(chains: Floats) -> ChainDiagnostics:
    """Effective sample sizes and R-hat, as in Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).

        ESS = draws / (1 + 2 sum of the autocorrelations),    R-hat^2 = pooled variance / variance within chains

    `chains` is shaped (chains, draws per chain).
    """
    # The library takes a constant for a perfect sample.
    if chains.min() == chains.max():
        return ChainDiagnostics(1.0, 1.0, 1.0, np.inf)
    chains = (chains - chains.mean()) / chains.std()
    compared = chains if len(chains) > 1 else chains[0, : chains.size // 2 * 2].reshape(2, -1)
    with np.errstate(all="ignore"):
        mean, bulk = (array_stats.ess(chains, method=method) for method in ("mean", "bulk"))
        tail, r_hat = array_stats.ess(chains, method="tail", prob=(0.05, 0.95)), array_stats.rhat(compared)
    mean, bulk, tail = np.nan_to_num([mean, bulk, tail], nan=1.0).tolist()
    return ChainDiagnostics(mean, bulk, tail, np.inf if np.isnan(r_hat) else float(r_hat))


def shortfalls(diagnostics: Mapping[str, ChainDiagnostics]) -> tuple[str, ...]:
    """A clause for each criterion of convergence that the chains fail. It is empty if they have converged."""
    found = []
    name, worst = max(diagnostics.items(), key=lambda item: item[1].r_hat)
    if worst.r_hat > MAX_R_HAT:
        found.append(f"the chains disagree on {name} (R-hat {min(worst.r_hat, 99):.3f}, above {MAX_R_HAT})")
    name, worst = min(diagnostics.items(), key=lambda item: item[1].least_ess)
    if worst.least_ess < MIN_ESS:
        found.append(f"{name} has only {worst.least_ess:.0f} effective draws, fewer than {MIN_ESS}")
    return tuple(found)


def pareto_tail(weights: Floats) -> float:
    """The shape k of a generalised Pareto law fitted to the largest weights. Above 0.7 their mean is unreliable."""
    with np.errstate(all="ignore"):
        shape = float(array_stats.pareto_khat(weights[None], r_eff=1.0, tail="right"))
    return shape if np.isfinite(shape) else np.inf


def log_mean_exp(log_terms: Floats) -> tuple[float, float]:
    """log mean(exp(terms)) and its standard error, sd / (mean sqrt(ESS)). Both are NaN if the mean does not exist.

    `log_terms` is shaped (chains, draws per chain).
    """
    if not np.isfinite(top := log_terms.max()):
        return np.nan, np.nan
    terms = np.exp(log_terms - top)
    error = terms.std() / terms.mean() / np.sqrt(diagnose(terms).mean_ess)
    return float(top + np.log(terms.mean())), float(error)
