"""The weighted draws of one state or of several, in arrays that know nothing of the model."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from scipy import special

from volserve.estimation.data.columns import NO_COLUMNS, Columns
from volserve.estimation.filters.grid.prediction import StateLaws
from volserve.estimation.filters.shock_tables import ShockTables, table_step, tabulate_shocks
from volserve.estimation.forecast.future import dates_warnings, future_log_variance_offsets, future_means
from volserve.estimation.forecast.members import by_regime
from volserve.estimation.forecast.memory import ERRORS, HIDDEN
from volserve.estimation.forecast.one_period import PredictiveLaws
from volserve.estimation.forecast.shifted import ReturnLaws, ShiftedLaws
from volserve.estimation.forecast.state import FilteredState
from volserve.estimation.model.processes.base import HiddenState
from volserve.estimation.model.processes.switching import high_share, regime_persistence
from volserve.estimation.numerics.arrays import Floats, Integers
from volserve.estimation.results import Notice


class Ensemble:
    """The predictive mixture over the parameter draws of one model or several.

    Its arrays have a row for each mixture component, or *member*: a draw, or a draw in one regime. A parameter that a
    model lacks is 0.
    """

    def __init__(self, parts: Sequence[tuple[float, FilteredState]], future: Columns = NO_COLUMNS) -> None:
        """Each state comes with its model's probability. `future` has the regressors and dates of the steps ahead."""
        self.states, self._future = [state for _, state in parts], future
        own_laws, regime_shares = zip(*map(_members, self.states), strict=True)
        copies = [
            np.full(o.shares.size, 2 if o.model.process.hidden_state is HiddenState.REGIME else 1) for o in self.states
        ]
        self.draw_count = sum(each.size for each in copies)
        # Each member's draw.
        self.draws: Integers = np.repeat(np.arange(self.draw_count), np.concatenate(copies))
        self.is_high = (np.diff(self.draws, prepend=-1) == 0).astype(float)
        shares = np.concatenate([probability * state.shares for probability, state in parts])[self.draws]
        self.regime_shares: Floats = np.concatenate(regime_shares)
        shares *= self.regime_shares
        self.weights: Floats = shares / shares.sum()
        self.mu, self.phi, self.sigma, self.rho = map(self.values, ("mu", "phi", "sigma", "rho"))
        self.phi_fast, self.sigma_fast, self.shift = map(self.values, ("phi_fast", "sigma_fast", "shift"))
        width = max(each.probabilities.shape[2] for each in own_laws)
        lowest, spacing, counts, probabilities = zip(*own_laws, strict=True)
        padded = [_padded(each, width) for each in probabilities]
        self.laws = laws = StateLaws(*map(np.concatenate, (lowest, spacing, counts, padded)))
        # The next log-variance without the regressors' offset: each member's nodes, and their probabilities. Those
        # beyond its last repeat it.
        self.nodes: Floats = laws.lowest + laws.spacing * np.minimum(np.arange(width), laws.counts - 1)
        self.probabilities: Floats = self.laws.probabilities[:, 0]

    @classmethod
    def of(cls, state: FilteredState, future: Columns = NO_COLUMNS) -> "Ensemble":
        """The ensemble of a single model's state."""
        return cls([(1.0, state)], future)

    @property
    def size(self) -> int:
        """The number of members."""
        return self.weights.size

    def has(self, *parts: str) -> bool:
        """Whether any of its models has any of these parts."""
        return any(part in state.model.parts for state in self.states for part in parts)

    @property
    def has_fast_factor(self) -> bool:
        """Whether any of its models has two factors."""
        return any(each.model.process.hidden_state is HiddenState.FAST_FACTOR for each in self.states)

    @property
    def has_regimes(self) -> bool:
        """Whether any of its models switches between regimes."""
        return any(each.model.process.hidden_state is HiddenState.REGIME for each in self.states)

    @property
    def has_mean(self) -> bool:
        """Whether any of its models has a modelled mean."""
        return any(state.model.has_mean for state in self.states)

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """A warning if the calendar's future dates had to be assumed."""
        return tuple(dict.fromkeys(each for state in self.states for each in dates_warnings(state, self._future)))

    def values(self, name: str) -> Floats:
        """Each member's value of a parameter, or 0 if its model has no such parameter."""
        return self._gathered(lambda each: each.points.get(name, np.zeros(each.shares.size)))

    def log_variance_offsets(self, steps: int) -> Floats:
        """What regressors add to the log-variance, shaped (members, steps)."""
        if not self.has("volatility_regressors", "calendar"):
            return np.broadcast_to(0.0, (self.size, steps))
        return self._gathered(lambda each: future_log_variance_offsets(each, self._future, steps))

    def means(self, steps: int) -> Floats:
        """The returns' intercept and regression, shaped (members, steps)."""
        return self._gathered(lambda each: future_means(each, self._future, steps))

    @cached_property
    def error_memory(self) -> Floats:
        """What the past adds to the next errors of the mean, with a column for each lag and a last one of zeros."""
        width = 1 + max(max(each.model.ar, each.model.ma) for each in self.states)
        return self._gathered(lambda each: _padded(each.memory.get(ERRORS, np.empty((each.shares.size, 0))), width))

    def fast_factor(self, log_variances: Floats) -> tuple[Floats, Floats]:
        """The fast factor's conditional mean and variance, at each member's row of next log-variances."""
        if not self.has_fast_factor:
            return np.zeros((self.size, 1)), np.zeros((self.size, 1))
        width = self.nodes.shape[1]

        def moments(state: FilteredState) -> Floats:
            is_own = state.model.process.hidden_state is HiddenState.FAST_FACTOR
            return _padded(state.memory[HIDDEN][:, :2] if is_own else np.empty((state.shares.size, 2, 0)), width)

        rows = zip(log_variances, self.nodes, self.laws.counts[:, 0], self._gathered(moments), strict=True)
        found = np.array([[np.interp(at, nodes[:n], each[:n]) for each in law] for at, nodes, n, law in rows])
        return found[:, 0], found[:, 1]

    def high_probabilities(self, steps: Integers) -> Floats:
        """The probability of the high regime k steps after the next period, shaped (members, steps).

        P(S_k = 1) = p + (S_0 - p) (stay_low + stay_high - 1)^k,    with p the long-run probability
        """
        chain = {name: self.values(name)[:, None] for name in ("stay_low", "stay_high")}
        settled = high_share(chain)
        return np.clip(settled + (self.is_high[:, None] - settled) * regime_persistence(chain) ** steps, 0, 1)

    @cached_property
    def shocks(self) -> list[ShockTables]:
        """The tabulated shock laws of each state."""
        return [tabulate_shocks(each.model, each.points, table_step(self.draw_count)) for each in self.states]

    @cached_property
    def shock_rows(self) -> np.ndarray:
        """Each member's row in the shock tables, once these are joined."""
        firsts = np.cumsum([0] + [len(each.tails) for each in self.shocks])
        return np.concatenate([first + each.rows for first, each in zip(firsts, self.shocks, strict=False)])[self.draws]

    @cached_property
    def next_return(self) -> ReturnLaws:
        """The predictive distribution of the next period's return."""
        centred = self.centred_return(self.log_variance_offsets(1))
        if not self.has_mean:
            return centred
        return ShiftedLaws(centred, self.means(1) + self.error_memory[:, :1], self.values("in_mean"))

    def centred_return(self, log_variance_offsets: Floats) -> PredictiveLaws:
        """The next return less its mean, where regressors add this column to the members' log-variance."""
        tails = np.concatenate([each.tails for each in self.shocks])
        laws = self.laws._replace(lowest=self.laws.lowest + log_variance_offsets)
        return PredictiveLaws(tails, self.shock_rows, self.weights, laws)

    def state_quantiles(self, scores: Floats) -> Floats:
        """Each member's quantiles of the next log-variance, at these normal scores."""
        mass = np.pad(self.probabilities, [(0, 0), (1, 1)])
        # The midpoint rule and its end correction give the probability below each midpoint, and above it.
        correction = np.diff(mass) / 24
        below = np.cumsum(mass, axis=1)[:, :-1] + correction
        above = np.cumsum(mass[:, ::-1], axis=1)[:, -2::-1] - correction
        depth = special.ndtri(np.clip(np.minimum(below, above), 1e-15, 0.5))
        knots = np.maximum.accumulate(np.where(below < above, depth, -depth), axis=1)
        midpoints = np.arange(knots.shape[1]) - 0.5
        places = np.array([np.interp(scores, row, midpoints) for row in knots])
        return self.laws.lowest + self.laws.spacing * places

    def _gathered(self, of_draws: Callable[[FilteredState], Floats]) -> Floats:
        return np.concatenate([of_draws(each) for each in self.states])[self.draws]


def _members(state: FilteredState) -> tuple[StateLaws, Floats]:
    """Their laws, and each one's share of its draw."""
    if state.model.process.hidden_state is not HiddenState.REGIME:
        return state.laws, np.ones(state.shares.size)
    laws, shares = by_regime(state.predicted, state.points["shift"])
    return laws, shares[:, 0]


def _padded(values: Floats, width: int) -> Floats:
    """With zeros, along the last axis."""
    padded = np.zeros((*values.shape[:-1], width))
    padded[..., : values.shape[-1]] = values
    return padded
