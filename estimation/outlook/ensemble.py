"""The weighted draws of one outlook or of several, in arrays that know nothing of the model."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import special

from estimation.arrays import Floats
from estimation.columns import NO_COLUMNS, Columns
from estimation.grid.prediction import StateLaws
from estimation.outlook.one_period import PredictiveLaws
from estimation.outlook.shocks import ShockTables, table_step, tabulate_shocks
from estimation.outlook.state import Outlook


class Ensemble:
    def __init__(self, parts: Sequence[tuple[float, Outlook]], future: Columns = NO_COLUMNS) -> None:
        """Each outlook comes with its model's probability. `future` has the regressors and dates of the steps ahead."""
        self.future = future
        self._outlooks = [outlook for _, outlook in parts]
        shares = np.concatenate([probability * outlook.shares for probability, outlook in parts])
        self.weights: Floats = shares / shares.sum()
        self.mu, self.phi, self.sigma, self.rho = map(self._joined, ("mu", "phi", "sigma", "rho"))
        states = [outlook.state for outlook in self._outlooks]
        width = max(state.probabilities.shape[2] for state in states)
        padded = [np.pad(s.probabilities, [(0, 0), (0, 0), (0, width - s.probabilities.shape[2])]) for s in states]
        lowest, spacing, counts, _ = zip(*states, strict=True)
        self.state = state = StateLaws(*map(np.concatenate, (lowest, spacing, counts, padded)))
        # The next log-variance: each draw's nodes, and their probabilities. Those beyond its last repeat it.
        self.nodes: Floats = state.lowest + state.spacing * np.minimum(np.arange(width), state.counts - 1)
        self.probabilities: Floats = self.state.probabilities[:, 0]

    @classmethod
    def of(cls, outlook: Outlook, future: Columns = NO_COLUMNS) -> "Ensemble":
        return cls([(1.0, outlook)], future)

    @property
    def size(self) -> int:
        return self.weights.size

    @cached_property
    def shocks(self) -> list[ShockTables]:
        return [tabulate_shocks(each.model, each.points, table_step(self.size)) for each in self._outlooks]

    @cached_property
    def shock_rows(self) -> np.ndarray:
        """Each draw's row in the shock tables, once these are joined."""
        firsts = np.cumsum([0] + [len(each.tails) for each in self.shocks])
        return np.concatenate([first + each.rows for first, each in zip(firsts, self.shocks, strict=False)])

    @cached_property
    def next_return(self) -> PredictiveLaws:
        tails = np.concatenate([each.tails for each in self.shocks])
        return PredictiveLaws(tails, self.shock_rows, self.weights, self.state)

    def state_quantiles(self, scores: Floats) -> Floats:
        """Each draw's quantiles of the next log-variance, at these normal scores."""
        mass = np.pad(self.probabilities, [(0, 0), (1, 1)])
        # The midpoint rule and its end correction give the probability below each midpoint, and above it.
        correction = np.diff(mass) / 24
        below = np.cumsum(mass, axis=1)[:, :-1] + correction
        above = np.cumsum(mass[:, ::-1], axis=1)[:, -2::-1] - correction
        depth = special.ndtri(np.clip(np.minimum(below, above), 1e-15, 0.5))
        knots = np.maximum.accumulate(np.where(below < above, depth, -depth), axis=1)
        midpoints = np.arange(knots.shape[1]) - 0.5
        places = np.array([np.interp(scores, row, midpoints) for row in knots])
        return self.state.lowest + self.state.spacing * places

    def _joined(self, name: str) -> Floats:
        return np.concatenate([each.points.get(name, np.zeros_like(each.points["mu"])) for each in self._outlooks])
