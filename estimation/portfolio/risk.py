"""A portfolio's volatility, VaR and expected shortfall over scenarios, and who contributes to them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from volserve.estimation.forecast.risk import IMPRECISE_ABOVE, tail_measures
from volserve.estimation.forecast.truncation import LOG_TRIAL_CAP, TOLERATED_CHANGE, truncation_notice
from volserve.estimation.numerics.allowance import checkpoint, reserve
from volserve.estimation.numerics.arrays import Floats, Integers, Reals
from volserve.estimation.portfolio.covariance import catch_up, covariance_and_scales
from volserve.estimation.portfolio.positions import Instruments
from volserve.estimation.portfolio.scenarios import simulate_scenarios
from volserve.estimation.portfolio.state import JointState
from volserve.estimation.results import Notice

# A contribution to the VaR is fitted to the scenarios around it: on each side, this share of those beyond it.
NEIGHBOURS_SHARE = 0.6
GROUPS_AT_ONCE = 16
# An expected loss above this share of the VaR is pointed out.
NOTABLE_CATCH_UP = 0.1


@dataclass(frozen=True)
class Outlook:
    """The joint law over one horizon."""

    horizon: int
    catch_up: Floats
    covariance: Floats
    scenarios: Reals

    @classmethod
    def of(cls, state: JointState, horizon: int, paths: int, seed: Sequence[int]) -> "Outlook":
        """From the state, with so many scenarios."""
        reserve(_working_bytes(state.sources.size, paths))
        matrix, scales = covariance_and_scales(state, horizon)
        scenarios = simulate_scenarios(state, horizon, paths, seed)
        if len(scenarios) < scales.size:
            scenarios = scenarios[state.sources]
        scenarios *= scales.astype(np.float32)[:, None]
        return cls(horizon, catch_up(state, horizon), matrix, scenarios)

    @cached_property
    def largest_returns(self) -> Floats:
        """Each series' greatest absolute return among the scenarios."""
        return np.maximum(self.scenarios.max(axis=1), -self.scenarios.min(axis=1)).astype(float)

    def volatility(self, profits: Floats, deltas: Floats) -> float:
        """The root mean square of the profits. Their first-order part, whose own is known, is a control variate."""
        scale = float(np.abs(deltas).max()) or 1.0
        linear = scale * ((deltas / scale).astype(np.float32) @ self.scenarios).astype(float)
        simulated, exact = linear @ linear / linear.size, deltas @ self.covariance @ deltas
        # In a hedge that is perfect to first order, only rounding is left of that part.
        ratio = exact / simulated if 0.25 * simulated < exact < 4 * simulated else 1.0
        return math.sqrt(ratio * (profits @ profits) / profits.size)


@dataclass(frozen=True)
class Share:
    """A group of positions' Euler contributions with their Monte Carlo errors, and its figures if it stood alone."""

    var: float
    es: float
    var_mcse: float
    es_mcse: float
    standalone_var: float
    standalone_es: float


@dataclass(frozen=True)
class PortfolioRow:
    """Losses in money, at one level and horizon."""

    level: float
    horizon: int
    volatility: float
    # The profit that is expected as the markets that closed early catch up. The other figures leave it out.
    catch_up: float
    var: float
    es: float
    var_mcse: float
    es_mcse: float
    # One for each group.
    shares: list[Share]


def portfolio_risk(
    outlook: Outlook, instruments: Instruments, amounts: Floats, groups: sparse.csr_array, levels: Sequence[float]
) -> tuple[list[PortfolioRow], list[Notice]]:
    """A row for each level, and warnings. `groups` has a row of amounts for each part that is to get a `Share`.

    Euler's contributions of a part with the loss L_i (Tasche, 2008) sum to the whole's figures:

        VaR_i = E[L_i | L = VaR],    ES_i = E[L_i | L > VaR]
    """
    reserve(_working_bytes(max(len(instruments.items), len(outlook.scenarios)), outlook.scenarios.shape[1]))
    profits = instruments.profits(outlook.scenarios)
    losses = -_combined(sparse.csr_array(amounts[None]), profits)[0].astype(float)
    order = np.argsort(losses)
    tails = [_Tail(losses[order], order, level) for level in levels]
    shares: list[list[Share]] = [[] for _ in levels]
    for first in range(0, groups.shape[0], GROUPS_AT_ONCE):
        checkpoint()
        own = _combined(-groups[first : first + GROUPS_AT_ONCE], profits)
        alone = _worst(own, max(each.reach for each in tails))
        for tail, found in zip(tails, shares, strict=True):
            found += tail.shares(own, alone)
    deltas = instruments.deltas(amounts)
    common = outlook.horizon, outlook.volatility(losses, deltas), float(deltas @ outlook.catch_up)
    rows = [PortfolioRow(e.level, *common, *e.measures, own) for e, own in zip(tails, shares, strict=True)]
    return rows, _warnings(outlook, instruments, amounts, rows[int(np.argmax(levels))])


def _working_bytes(rows: int, paths: int) -> int:
    """The scenarios and their profits, a few groups' losses, and the total's, sorted."""
    return paths * (4 * (2 * rows + 2 * min(rows, GROUPS_AT_ONCE)) + 48)


def _combined(amounts: sparse.csr_array, profits: Reals) -> Reals:
    return np.asarray(amounts.astype(np.float32) @ profits)


def _worst(losses: Reals, count: int) -> Floats:
    """So many of the greatest in each row, in rising order."""
    return np.sort(np.partition(losses, -count, axis=1)[:, -count:], axis=1).astype(float)


class _Tail:
    """The scenarios around and beyond the portfolio's VaR at one level."""

    def __init__(self, losses: Floats, order: Integers, level: float) -> None:
        self.level, self._count, self.measures = level, losses.size, tail_measures(losses, losses.size, level)
        beyond, var = (1 - level) * losses.size, self.measures[0]
        first = max(round(losses.size - (1 + NEIGHBOURS_SHARE) * beyond), 0)
        near = slice(first, round(losses.size - (1 - NEIGHBOURS_SHARE) * beyond))
        self.reach = losses.size - first
        self._near, self._beyond = order[near], order[losses > var]
        # A straight line through the neighbours, read at the VaR, is a weighted sum of them.
        self._centred = losses[near] - losses[near].mean()
        self._on_slope = self._centred / max(self._centred @ self._centred, 1e-300)
        self._on_var = 1 / self._centred.size + (var - losses[near].mean()) * self._on_slope

    def shares(self, losses: Reals, worst: Floats) -> list[Share]:
        """For groups with these losses in each scenario, of which `worst` are the greatest."""
        near, beyond = (losses[:, each].astype(float) for each in (self._near, self._beyond))
        var, slopes = near @ self._on_var, near @ self._on_slope
        misses = near - near.mean(axis=1, keepdims=True) - np.outer(slopes, self._centred)
        var_mcse = np.hypot(misses.std(axis=1) * np.linalg.norm(self._on_var), slopes * self.measures[2])
        excess = (beyond - var[:, None]) / (1 - self.level)
        es, es_mcse = var + excess.sum(axis=1) / self._count, np.linalg.norm(excess, axis=1) / self._count
        alone = [tail_measures(each, self._count, self.level)[:2] for each in worst]
        figures = np.column_stack([var, es, var_mcse, es_mcse, alone])
        return [Share(*each) for each in figures.tolist()]


def _warnings(outlook: Outlook, instruments: Instruments, amounts: Floats, row: PortfolioRow) -> list[Notice]:
    found = []
    if -row.catch_up > NOTABLE_CATCH_UP * abs(row.var):
        message = (
            f"Markets that closed early have yet to follow the others' last move, which is expected to lose "
            f"{-row.catch_up:,.6g} at the horizon {row.horizon}. The figures leave that out: add it to them."
        )
        found.append(Notice("loss_pending", message))
    if row.es_mcse > IMPRECISE_ABOVE * max(abs(row.es), row.volatility):
        message = (
            f"At the level {row.level:g} and the horizon {row.horizon}, the expected shortfall has a Monte Carlo error "
            f"above {IMPRECISE_ABOVE:.0%}. Raise `paths`."
        )
        found.append(Notice("imprecise", message))
    # A price and its currency could each make half of a rise.
    if amounts.min() < 0 and (outlook.largest_returns / instruments.wholes).max() > LOG_TRIAL_CAP / 2:
        losses = np.sort(-amounts @ instruments.profits(outlook.scenarios, LOG_TRIAL_CAP))
        if abs(tail_measures(losses, losses.size, row.level)[1] - row.es) > TOLERATED_CHANGE * abs(row.es):
            found.append(truncation_notice("the short positions' shortfall depends", row.horizon))
    return found
