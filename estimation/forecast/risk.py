"""Value at risk and expected shortfall: by quadrature for one period, and by simulation for more."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from volserve.estimation.forecast.ensemble import Ensemble
from volserve.estimation.forecast.paths import Paths
from volserve.estimation.forecast.truncation import LOG_CAP, LOG_TRIAL_CAP, TOLERATED_CHANGE, truncation_notice
from volserve.estimation.forecast.volatility import longest_reportable_horizon
from volserve.estimation.numerics.allowance import checkpoint
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.results import Notice

MAX_RISK_HORIZON = 252
DEFAULT_RISK_PATHS = 2**18
# Fewer paths than this beyond the VaR cannot even show their own error.
LEAST_TAIL_PATHS = 20
IMPRECISE_ABOVE = 0.03
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(48)


@dataclass(frozen=True)
class Exposure:
    """A position: its side, the drift that is assumed, and its value if losses are wanted in money."""

    short: bool = False
    # The expected log return of a period, in the unit of the returns.
    drift: float = 0.0
    # Today's market value, without its sign, and a return of 100% in the unit of the returns.
    money: float | None = None
    whole: float = 1.0

    def expected_loss(self, horizon: int) -> float:
        """The loss that the drift alone causes over this horizon."""
        return horizon * (self.drift if self.short else -self.drift)

    def money_loss(self, loss: Floats | float, log_cap: float = LOG_CAP) -> Floats:
        """The position revalued after this loss on the log return."""
        growth = np.expm1(np.minimum((loss if self.short else -loss) / self.whole, log_cap))
        return (self.money or 0.0) * (growth if self.short else -growth)


@dataclass(frozen=True)
class RiskRow:
    """VaR and expected shortfall at one level and horizon, with their Monte Carlo standard errors."""

    level: float
    horizon: int
    var: float
    es: float
    var_mcse: float = 0.0
    es_mcse: float = 0.0
    money_var: float | None = None
    money_es: float | None = None
    money_var_mcse: float | None = None
    money_es_mcse: float | None = None


@dataclass(frozen=True)
class Risk:
    """The rows of a risk table, and the number of simulated paths behind them."""

    rows: list[RiskRow]
    # None where nothing was simulated.
    paths: int | None
    warnings: tuple[Notice, ...]


def risk(
    ensemble: Ensemble, levels: Sequence[float], horizons: Sequence[int], exposure: Exposure, paths: int, seed: int
) -> Risk:
    """VaR and expected shortfall of the loss L on the cumulative log return.

        P(L > VaR) = 1 - level,    ES = VaR + E max(L - VaR, 0) / (1 - level)

    The second form is Rockafellar and Uryasev's. There is a row for each horizon and, within it, for each level, in the
    order given.
    """
    # Each row, with its money shortfall under the trial cap.
    found: dict[tuple[int, float], tuple[RiskRow, float | None]] = {}
    if 1 in horizons:
        found |= {(1, row.level): (row, trial) for row, trial in _one_period(ensemble, levels, exposure)}
    simulated = None
    for horizon, returns in _simulate(ensemble, sorted(set(horizons) - {1}), paths, seed):
        worst, simulated = _worst_losses(returns, min(levels), exposure.short), returns.size
        worst += exposure.expected_loss(horizon)
        found |= {(horizon, level): _from_losses(worst, simulated, level, horizon, exposure) for level in levels}

    rows = [found[horizon, level][0] for horizon in horizons for level in levels]
    warnings = _precision_warnings(ensemble, rows, exposure)
    for row, trial in found.values():
        if row.money_es and trial and abs(trial - row.money_es) > TOLERATED_CHANGE * abs(row.money_es):
            warnings.append(truncation_notice("the short position's money shortfall depends", row.horizon))
            break
    return Risk(rows, simulated, (*warnings, *ensemble.warnings))


def _one_period(
    ensemble: Ensemble, levels: Sequence[float], exposure: Exposure
) -> Iterator[tuple[RiskRow, float | None]]:
    shift = exposure.expected_loss(1)
    var, es = ensemble.next_return.var_and_es(np.array(levels, dtype=float), short=exposure.short)
    for level, quantile, shortfall in zip(levels, var[0].tolist(), es[0].tolist(), strict=True):
        row = RiskRow(level, 1, quantile + shift, shortfall + shift)
        if exposure.money is None:
            yield row, None
            continue
        money_var = float(exposure.money_loss(row.var))
        excess, trial = _money_excess(ensemble, row, exposure)
        yield (
            replace(row, money_var=money_var, money_es=money_var + excess, money_var_mcse=0.0, money_es_mcse=0.0),
            float(exposure.money_loss(row.var, LOG_TRIAL_CAP)) + trial if exposure.short else None,
        )


def _money_excess(ensemble: Ensemble, row: RiskRow, exposure: Exposure) -> tuple[float, float]:
    """The mean money loss beyond its VaR, under the cap and under the trial cap: the integral of slope times tail."""
    whole, sign = exposure.whole, 1 if exposure.short else -1
    reach = (LOG_CAP if exposure.short else 30) * whole - row.var
    if reach <= 0:
        return 0.0, 0.0
    # Nodes are even at first, on the scale of the tail, and then ever farther apart.
    scale = min(row.es - row.var, abs(row.var) + 0.01 * (row.es - row.var), reach) / 2
    half_range = math.asinh(reach / scale) / 2
    places = half_range * (_NODES + 1)
    losses = row.var + scale * np.sinh(places)
    returns = sign * (losses - exposure.expected_loss(1))
    beyond = ensemble.next_return.probability_beyond(returns[None])[0]
    tails = np.where((returns >= 0) == exposure.short, beyond, 1 - beyond)
    slopes = (exposure.money or 0.0) / whole * np.exp(sign * losses / whole)
    terms = slopes * tails * scale * np.cosh(places) * half_range * _NODE_WEIGHTS / (1 - row.level)
    return float(terms.sum()), float(terms[losses < LOG_TRIAL_CAP * whole].sum())


def _simulate(ensemble: Ensemble, horizons: list[int], count: int, seed: int) -> Iterator[tuple[int, Floats]]:
    if horizons:
        paths = Paths(ensemble, count, seed)
        for previous, horizon in zip([0, *horizons], horizons, strict=False):
            paths.advance(np.zeros(horizon - previous))
            yield horizon, paths.returns


def tail_measures(worst: Floats, count: int, level: float) -> tuple[float, float, float, float]:
    """VaR, expected shortfall and their Monte Carlo errors, from the sorted greatest of `count` simulated losses.

    The VaR's error comes from the order statistics two binomial deviations away.
    """
    place, spread = level * count - 0.5 - (count - worst.size), math.sqrt(count * level * (1 - level))
    first = max(int(place - 2 * spread), 0)
    tail, places = worst[first:], place - first + np.array([-2 * spread, 0, 2 * spread])
    low, var, high = np.interp(places, np.arange(tail.size), tail).tolist()
    excess = np.maximum(tail - var, 0) / (1 - level)
    mean = float(excess.sum()) / count
    return var, var + mean, (high - low) / 4, math.sqrt(max(excess @ excess / count - mean**2, 0) / count)


def _tail_size(count: int, level: float) -> int:
    """How many of the greatest losses the estimates need."""
    return count - max(int(level * count - 0.5 - 2 * math.sqrt(count * level * (1 - level))), 0)


def _worst_losses(returns: Floats, level: float, is_short: bool) -> Floats:
    """Those that this level needs, sorted."""
    losses, size = (returns * (1 if is_short else -1)).ravel(), _tail_size(returns.size, level)
    losses.partition(-size)
    return np.sort(losses[-size:])


def _from_losses(
    worst: Floats, count: int, level: float, horizon: int, exposure: Exposure
) -> tuple[RiskRow, float | None]:
    """A row from the greatest of `count` losses, and a short position's money shortfall under the trial cap."""
    checkpoint()
    tail = worst[-_tail_size(count, level) :]
    measures = partial(tail_measures, count=count, level=level)
    if exposure.money is None:
        return RiskRow(level, horizon, *measures(tail)), None
    trial = measures(exposure.money_loss(tail, LOG_TRIAL_CAP))[1] if exposure.short else None
    return RiskRow(level, horizon, *measures(tail), *measures(exposure.money_loss(tail))), trial


def _precision_warnings(ensemble: Ensemble, rows: list[RiskRow], exposure: Exposure) -> list[Notice]:
    simulated = [row for row in rows if row.horizon > 1]
    if not simulated:
        return []
    longest = max(row.horizon for row in simulated)
    if (reportable := longest_reportable_horizon(ensemble, longest)) < longest:
        message = (
            f"From the horizon {max(reportable + 1, 2)}, rare bursts of volatility dominate the mean loss. "
            "A simulation meets too few of them, so the expected shortfall may be far too low, whatever its stated "
            "error. The VaR is not affected."
        )
        return [Notice("far_tails", message)]
    for row in simulated:
        size = abs(row.es - exposure.expected_loss(row.horizon))
        if row.es_mcse > IMPRECISE_ABOVE * size or (row.money_es_mcse or 0) > IMPRECISE_ABOVE * abs(row.money_es or 0):
            message = (
                f"At the level {row.level:g} and the horizon {row.horizon}, the expected shortfall has a Monte Carlo "
                f"error above {IMPRECISE_ABOVE:.0%}. Raise `paths`."
            )
            return [Notice("imprecise", message)]
    return []
