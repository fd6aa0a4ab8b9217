"""A joint model's filtered state: the law of all the series' returns from the next period on."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from volserve.estimation.data.calendar import closures_before, open_weekdays, usual_days
from volserve.estimation.data.columns import Columns
from volserve.estimation.numerics.arrays import Floats, Integers
from volserve.estimation.portfolio.correlation import Memory, moving_correlations, root_of
from volserve.estimation.portfolio.decomposition import FACTOR, OWN, RESIDUAL, Decomposition, decompose, process_name
from volserve.estimation.portfolio.joint_model import JointModel
from volserve.estimation.portfolio.panel import Panel
from volserve.estimation.portfolio.processes import CALENDAR_TERMS, Processes
from volserve.estimation.portfolio.volatility import FilteredTrack, filter_track

OWN_MEMORY = Memory(decays=(0.97, 0.995), weights=(0.3, 0.5))
RESIDUAL_MEMORY = Memory(decays=(0.985, 0.997), weights=(0.2, 0.5), shrinkage=0.1)
# A score counts for at most this much in a correlation.
LARGEST_SCORE = 4.0


@dataclass(frozen=True)
class Volatilities:
    """Processes, whose factors in the next period are normal: the means, plus `spreads` times two normals."""

    processes: Processes
    means: Floats
    spreads: Floats


@dataclass(frozen=True)
class Component(Volatilities):
    """One of the models that are averaged. The series' surprises are `loadings` times its processes' returns."""

    # A root of the correlation matrix of the shocks' normal scores.
    root: Floats
    # None where each process is a series' own.
    loadings: Floats | None


@dataclass(frozen=True)
class JointState:
    """The components are equally probable. They and the lags are of the distinct series alone."""

    components: list[Component]
    # Each series' own process, near which its volatility is held.
    own: Volatilities
    lags: sparse.csr_array
    # What the last returns lead one to expect of the next ones. The law leaves that out, as a single series' does.
    catch_up: Floats
    # Each of the panel's series is a multiple of a distinct one.
    sources: Integers
    multiples: Floats
    # The panel's dates up to the origin and, where it is known, the next one.
    days: Integers | None
    next_day: int | None = None

    def calendar(self, steps: int) -> Floats:
        """The values of `CALENDAR_TERMS` in the periods ahead, in which the market is open on its usual weekdays."""
        if self.days is None or not any(each.processes.on_calendar.any() for each in (self.own, *self.components)):
            return np.zeros((steps, len(CALENDAR_TERMS)))
        last, known = int(self.days[-1]), [] if self.next_day is None else [self.next_day]
        usual = usual_days(max([last, *known]), open_weekdays(self.days[-260:]), np.arange(1, steps + 1))
        days = np.array([*known, *usual][:steps])
        return Columns(days=days, closures=closures_before(days, last)).matrix((), CALENDAR_TERMS, steps)


class FilteredPanel:
    """A joint model, run over a panel. Rows after the first `known` have no effect on a state before them."""

    def __init__(self, model: JointModel, panel: Panel, known: int | None = None) -> None:
        self.model, self.panel, self._known = model, panel, panel.size if known is None else known
        self.parts: Decomposition = decompose(panel, model.structure, self._known)
        self._stacks: dict[tuple[str, ...], tuple[Processes, Floats]] = {}
        self.tracks: dict[str, FilteredTrack] = {
            name: filter_track(model.processes[name], track, self._known, panel.size)
            for name, track in self.parts.tracks.items()
        }

    @cached_property
    def last_state(self) -> JointState:
        """The state after the panel's last row."""
        return next(self.states(range(self.panel.size, self.panel.size + 1)))

    def states(self, origins: range) -> Iterator[JointState]:
        """The state before each of these rows."""
        parts, days, places = self.parts, self.panel.days, {key: k for k, key in enumerate(self.parts.keys)}
        copied = [self.model.structure.duplicates.get(key, (key, 1.0)) for key in self.panel.keys]
        sources, multiples = np.array([places[key] for key, _ in copied]), np.array([each for _, each in copied])
        components = [self._without_factor(origins), *([] if parts.weights is None else [self._with_factor(origins)])]
        processes, moments = self._stacked([process_name(OWN, key) for key in parts.keys])
        for origin, *found in zip(origins, *components, strict=True):
            next_day = int(days[origin]) if days is not None and origin < days.size else None
            before = None if days is None else days[:origin]
            own = Volatilities(processes, *_law_of_factors(moments[..., origin]))
            yield JointState(found, own, parts.lags, parts.means[origin], sources, multiples, before, next_day)

    def _without_factor(self, origins: range) -> Iterator[Component]:
        processes, moments = self._stacked(names := self.parts.surprise_names)
        scores = self._scores(processes, names)
        scores[~self.panel.in_step[:, self.parts.columns]] = np.nan
        correlations = moving_correlations(scores, self._known, origins, OWN_MEMORY)
        for origin, correlation in zip(origins, correlations, strict=True):
            yield Component(processes, *_law_of_factors(moments[..., origin]), root_of(correlation), None)

    def _with_factor(self, origins: range) -> Iterator[Component]:
        """The factor comes first, and its shock is independent of the residuals'."""
        names = [process_name(FACTOR), *(process_name(RESIDUAL, key) for key in self.parts.keys)]
        processes, moments = self._stacked(names)
        correlations = moving_correlations(self._scores(processes, names)[:, 1:], self._known, origins, RESIDUAL_MEMORY)
        assert self.parts.loadings is not None
        for origin, correlation in zip(origins, correlations, strict=True):
            root, on_factor = np.eye(processes.size), self.parts.loadings[origin]
            root[1:, 1:] = root_of(correlation)
            loadings = np.column_stack([on_factor, np.eye(on_factor.size)])
            yield Component(processes, *_law_of_factors(moments[..., origin]), root, loadings)

    def _stacked(self, names: list[str]) -> tuple[Processes, Floats]:
        """The processes, and their moments, shaped (moment, process, row)."""
        if (key := tuple(names)) not in self._stacks:
            moments = np.array([self.tracks[name].moments for name in names]).swapaxes(0, 1)
            self._stacks[key] = Processes.of([self.model.processes[name] for name in names]), moments
        return self._stacks[key]

    def _scores(self, processes: Processes, names: list[str]) -> Floats:
        """Shaped (row, process)."""
        scores = processes.scores(np.column_stack([self.tracks[name].shocks for name in names]))
        return np.clip(scores, -LARGEST_SCORE, LARGEST_SCORE)


def _law_of_factors(moments: Floats) -> tuple[Floats, Floats]:
    """The first common normal is the two factors' standardised sum. The second moves them against each other."""
    slow, fast, variance, variance_fast, covariance = moments
    sd = np.sqrt(np.maximum(variance + variance_fast + 2 * covariance, 1e-12))
    on_sum = np.append((variance + covariance) / sd, (variance_fast + covariance) / sd)
    rest = np.sqrt(np.maximum(variance - on_sum[: sd.size] ** 2, 0))
    return np.append(slow, fast), np.column_stack([on_sum, np.append(rest, -rest)])
