"""A Gaussian-process surrogate: the log posterior at thousands of points, from the filter at a few hundred.

A value is interpolated only where its estimated error is within a tolerance; elsewhere the filter runs. The filter then
checks a random sample of the interpolated values, and if they keep missing, it computes them all.

Where the assumed-density filter can guide it, the process interpolates only the small difference between that filter's
values and the exact ones, and needs far fewer sites. A basic model has so few parameters that the guide's own values
are worth interpolating, by a second surrogate. The audit covers the errors of both.

A richer model leaves many proposals of little weight in doubt. They play Russian roulette: only a random share is
filtered, and the survivors' weights are raised to make up for the rest. Each weight stays unbiased, so the chain keeps
its target.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from volserve.estimation.inference.marginal.feature_map import FeatureMap
from volserve.estimation.inference.marginal.importance_sample import relative_weights
from volserve.estimation.inference.posterior import Posterior
from volserve.estimation.numerics.arrays import Floats, Integers
from volserve.estimation.numerics.kriging import CANDIDATES, Hyperparameters, Kriging
from volserve.estimation.numerics.normal_mixtures import effective_size

# Interpolating among more sites than this costs about as much as filtering a short series, or a long one.
SHORT_SERIES, MOST_SITES_IF_SHORT, MOST_SITES = 400, 500, 900
# The filter's own noise, at the mode. Lower sites are trusted less, so that they cannot distort the fit there.
NOISE, NOISE_DEPTH, DEEPEST_SITE = 0.004, 4.0, 40.0
POINTS_AT_ONCE, CHECKED = 500, 32
# Learning stops when this share of a survey's points, or so many of those to be evaluated, are left to the filter.
FEW_LEFT, SMALLEST_BATCH = 0.15, 24
# The largest root mean square error that passes the check, over the tolerance of a single value.
PASSING_ERROR = 0.7
# After a failed check the tolerance is divided by the next of these; after the last, nothing is interpolated.
STRICTNESS = (1, 1.7, 3)
# A doubtful proposal is sure to be filtered if it may have so many times the mean weight.
SURE_WEIGHT = 3.0
# A basic model's guide is dropped if its difference from the filter is rougher than this, as it is on a peg.
ROUGHEST_GUIDE, LOWEST_GUIDE = 0.15, -1e9
# The guide's own surrogate: its first sites for each parameter, the most, and its part of the tolerance.
FIRST_GUIDE_SITES, MOST_GUIDE_SITES, GUIDE_TOLERANCE = 32, 300, 0.8
# For the difference from the guide.
GUIDED_CANDIDATES = tuple(
    Hyperparameters(length, amplitude, noise)
    for length, amplitude in ((20, 3), (20, 30), (10, 0.3), (10, 3), (10, 30), (5, 1), (5, 10))
    for noise in (3, 12)
)


@dataclass(frozen=True)
class LogDensities:
    """The log posterior at a batch of proposals, each value either filtered or interpolated."""

    log_density: Floats
    # What Russian roulette adds to each log weight: -inf for the dropped points, whose densities are only guesses.
    log_roulette_weights: Floats | float = 0.0
    # The measured root mean square error of the interpolated ones, under the posterior.
    error: float = 0.0


@dataclass(frozen=True)
class _Batch:
    points: Floats
    log_proposal: Floats
    # The points' features.
    places: Floats
    # What the process is measured from.
    bases: Floats
    log_density: Floats
    # Where the value is not yet the filter's.
    is_interpolated: np.ndarray
    sd: Floats
    log_roulette_weights: Floats

    @classmethod
    def of(cls, points: Floats, log_proposal: Floats, places: Floats, is_admitted: np.ndarray) -> "_Batch":
        bases, sd, log_roulette_weights = np.zeros((3, len(points)))
        unknown = np.full(len(points), -np.inf)
        return cls(points, log_proposal, places, bases, unknown, is_admitted, sd, log_roulette_weights)

    @property
    def log_weights(self) -> Floats:
        return self.log_density - self.log_proposal + self.log_roulette_weights


class GaussianProcessSurrogate:
    """Interpolates the log posterior among the filter's values. If `interpolates` is false, it always filters."""

    def __init__(self, posterior: Posterior, *, interpolates: bool, is_guided: bool = False) -> None:
        self.posterior, self.interpolates, self.is_guided = posterior, interpolates, is_guided and interpolates
        self._executor, self._bounds = posterior.problem.executor, posterior.bounds()
        self._most_sites = (
            MOST_SITES_IF_SHORT if posterior.problem.grid.observations.size < SHORT_SERIES else MOST_SITES
        )
        self._points, self._log_density = np.empty((0, len(posterior.parameters))), np.empty(0)
        self._site_bases = np.empty(0)
        self._feature_map: FeatureMap | None = None
        self._guide: GaussianProcessSurrogate | None = None
        if self.is_guided and posterior.problem.plan.model.is_basic:
            self._guide = GaussianProcessSurrogate(replace(posterior, is_approximate=True), interpolates=True)
            self._guide._most_sites = MOST_GUIDE_SITES

    def filtered(self, points: Floats) -> Floats:
        """The log posterior by the filter. The values are kept as sites to interpolate among, while there is room."""
        log_density = self.posterior.log_density(points)
        kept = np.flatnonzero(np.isfinite(log_density))[: max(self._most_sites - len(self._points), 0)]
        self._points = np.vstack([self._points, points[kept]])
        self._log_density = np.append(self._log_density, log_density[kept])
        self._site_bases = np.append(self._site_bases, self._bases(points[kept]))
        return log_density

    def centre_on(self, points: Floats, weights: Floats) -> None:
        """Prepare to interpolate where these weighted points lie."""
        size = points.shape[1]
        if self.interpolates and self._usable().sum() > (2 if self.is_guided else 5) * size:
            while effective_size(weights) < min(12 * size, np.count_nonzero(weights) / 2):
                weights = weights**0.8
            self._adopt(feature_map := FeatureMap.around(self.posterior, points, weights))
            if self._guide and self._roughness > ROUGHEST_GUIDE:
                self._drop_guide()
                self._feature_map = None
                self.centre_on(points, weights)
            elif self._guide and self._guide._feature_map:
                self._guide._adopt(feature_map)

    def guess(self, points: Floats) -> Floats:
        """The interpolated log posterior. Its error is unchecked, so it may only shape the proposal."""
        if self._feature_map is None:
            return self.posterior.extended_log_density(points)
        return self._kriging.mean(self._feature_map(points)) + (self._level + self._bases(points))

    def learn(self, points: Floats, log_proposal: Floats, tolerance: float) -> float:
        """Add sites, while there is room, until few of these points need the filter. Return the share that do."""
        if self._feature_map is None:
            return 1.0
        batch = self._begin(self._feature_map, points, log_proposal, tolerance)
        return self._refine(batch, tolerance, FEW_LEFT * len(points)).size / len(points)

    def evaluate(self, points: Floats, log_proposal: Floats, tolerance: float, *, checked: bool) -> LogDensities:
        """The log posterior at these proposals, interpolated wherever its estimated error is within `tolerance`.

        With `checked`, the filter audits a sample of the interpolated values, and a failed audit tightens the
        tolerance.
        """
        if self._feature_map is None:
            return LogDensities(self.filtered(points))
        batch = self._begin(self._feature_map, points, log_proposal, tolerance)
        for strictness in STRICTNESS:
            doubtful = self._refine(batch, tolerance / strictness, SMALLEST_BATCH)
            uses_roulette = (
                checked and doubtful.size > SMALLEST_BATCH and not self.posterior.problem.plan.model.is_basic
            )
            self._run_filter(batch, self._russian_roulette(batch, doubtful) if uses_roulette else doubtful)
            if not checked or (error := self._check(batch)) <= PASSING_ERROR * tolerance:
                # With so few sites, the audit's own add much to them.
                if checked and self._guide:
                    self._fit(tune=True)
                    self._interpolate_again(batch)
                self._executor.advance(int(batch.is_interpolated.sum()))
                return LogDensities(batch.log_density, batch.log_roulette_weights, error if checked else 0.0)
            # The guide's own roughness may be what failed, and no number of sites would smooth that.
            if self._guide:
                self._drop_guide()
                self._fit(tune=True)
                return self.evaluate(points, log_proposal, tolerance, checked=checked)
            self._fit(tune=True)
        self._run_filter(batch, np.flatnonzero(batch.is_interpolated))
        return LogDensities(batch.log_density, batch.log_roulette_weights)

    def _begin(self, feature_map: FeatureMap, points: Floats, log_proposal: Floats, tolerance: float) -> _Batch:
        # Whittle's features need the priors' quantiles, which are much cheaper for many points at once.
        places = self._in_pieces(
            feature_map, np.clip(points, *self._bounds), POINTS_AT_ONCE * (8 if feature_map.whittle else 1)
        )
        batch = _Batch.of(points, log_proposal, places, self.posterior.admits(points))
        inside = batch.is_interpolated
        if self._guide and len(points) > FIRST_GUIDE_SITES * points.shape[1]:
            batch.bases[inside] = self._guide._as_guide(feature_map, batch, GUIDE_TOLERANCE * tolerance)[inside]
        else:
            batch.bases[inside] = self._bases(points[inside])
        return batch

    def _as_guide(self, feature_map: FeatureMap, outer: _Batch, tolerance: float) -> Floats:
        """This surrogate's values at another's batch, whose features it shares."""
        if self._feature_map is None:
            self.filtered(outer.points[: FIRST_GUIDE_SITES * outer.points.shape[1]])
            self._adopt(feature_map)
        batch = _Batch.of(outer.points, outer.log_proposal, outer.places, outer.is_interpolated.copy())
        batch.bases[:] = self._bases(batch.points)
        self._run_filter(batch, self._refine(batch, tolerance, SMALLEST_BATCH))
        return np.maximum(batch.log_density, LOWEST_GUIDE)

    def _drop_guide(self) -> None:
        self._guide, self.is_guided = None, False
        self._site_bases = self._bases(self._points)

    def _adopt(self, feature_map: FeatureMap) -> None:
        self._feature_map = feature_map
        self._fit(tune=True)

    def _russian_roulette(self, batch: _Batch, doubtful: Integers) -> Integers:
        """Keep each doubtful point with a probability p that grows with its weight, and divide its weight by p.

        The others get the weight 0. Returns the survivors, which the filter must evaluate.
        """
        cautious = np.nan_to_num(batch.log_weights - 2 * batch.sd * batch.is_interpolated, nan=-np.inf, neginf=-np.inf)
        sure = np.logaddexp.reduce(cautious) + math.log(SURE_WEIGHT / len(batch.points))
        log_chances = np.minimum((batch.log_weights + batch.sd)[doubtful] - sure, 0)
        survives = self.posterior.problem.rng.standard_exponential(doubtful.size) >= -log_chances
        batch.log_roulette_weights[doubtful], batch.is_interpolated[doubtful] = (
            np.where(survives, -log_chances, -np.inf),
            False,
        )
        return doubtful[survives]

    def _run_filter(self, batch: _Batch, chosen: Integers) -> None:
        batch.log_density[chosen], batch.is_interpolated[chosen] = self.filtered(batch.points[chosen]), False

    def _refine(self, batch: _Batch, tolerance: float, enough: float) -> Integers:
        """Interpolate the unfiltered points, adding sites among the worst. Return those that are still in doubt."""
        doubtful, typical, sites = np.flatnonzero(batch.is_interpolated), None, len(self._points)
        while doubtful.size:
            places = batch.places[doubtful]
            mean, sd = self._in_pieces(lambda each: np.column_stack(self._kriging.mean_and_sd(each)), places).T
            batch.log_density[doubtful], sd = mean + (self._level + batch.bases[doubtful]), sd * self._inflation
            log_weights, batch.sd[doubtful] = batch.log_weights[doubtful], sd
            typical = np.median(log_weights[sd <= np.median(sd)]) if typical is None else typical
            # An error counts less where the point has next to no weight, even if its value is far too low.
            importance = np.exp(np.minimum(log_weights + 3 * sd - typical, 0) / 2)
            left = np.argsort(-sd * importance, kind="stable")[: (sd * importance > tolerance).sum()]
            count = min(len(self._points) // 3, self._most_sites - len(self._points), left.size // 3)
            if left.size <= enough or count < SMALLEST_BATCH / 3:
                doubtful = doubtful[left]
                break
            worst = left[: 4 * count]
            chosen = worst[self._kriging.most_informative(places[worst], importance[worst], count) or [0]]
            self._run_filter(batch, doubtful[chosen])
            self._fit(tune=False)
            doubtful = doubtful[np.setdiff1d(left, chosen)]
        # The new sites improve the values that were good enough already.
        if len(self._points) > 1.1 * sites:
            self._interpolate_again(batch)
        return doubtful

    def _interpolate_again(self, batch: _Batch) -> None:
        if batch.is_interpolated.any():
            means = self._in_pieces(self._kriging.mean, batch.places[batch.is_interpolated])
            batch.log_density[batch.is_interpolated] = means + (self._level + batch.bases[batch.is_interpolated])

    def _in_pieces(self, function: Callable[[Floats], Floats], rows: Floats, size: int = POINTS_AT_ONCE) -> Floats:
        """The pieces do not depend on the threads, so neither does the last bit of a matrix product."""
        pieces = np.split(rows, range(size, len(rows), size))
        results = np.concatenate(list(self._executor.map(function, pieces)))
        self._executor.advance(0)
        return results

    def _check(self, batch: _Batch) -> float:
        """The error under the posterior, from points drawn by their weights. NaN if the filter cannot follow one."""
        weights = relative_weights(batch.log_weights)
        interpolated_weights = weights * batch.is_interpolated
        if not interpolated_weights.any():
            return 0.0
        drawn = self.posterior.problem.rng.choice(
            weights.size, CHECKED, p=interpolated_weights / interpolated_weights.sum()
        )
        interpolated = batch.log_density[drawn]
        self._run_filter(batch, np.unique(drawn))
        return math.sqrt(
            interpolated_weights.sum() / weights.sum() * np.mean((batch.log_density[drawn] - interpolated) ** 2)
        )

    def _fit(self, *, tune: bool) -> None:
        assert self._feature_map is not None
        usable = self._usable()
        points, log_density = self._points[usable], self._log_density[usable]
        bases, depths = self._site_bases[usable], log_density.max() - log_density
        self._level = float(np.median(log_density - bases) if self.is_guided else log_density.max())
        sites, values = self._feature_map(points), log_density - (self._level + bases)
        noise = NOISE * (1 + (depths / NOISE_DEPTH) ** 2)
        if tune:
            some = slice(None, None, len(points) // 200 + 1)
            candidates = GUIDED_CANDIDATES if self.is_guided else CANDIDATES
            self._hyperparameters = Kriging.tune(sites[some], values[some], noise[some], candidates)
        self._kriging: Kriging = Kriging.fit(sites, values, noise, self._hyperparameters)
        # How much larger the errors really are than the process expects, among the sites that matter.
        matter = depths < max(np.median(depths), 8)
        errors, sds = self._kriging.left_out_errors[matter], self._kriging.left_out_sds[matter]
        self._inflation = max(float(np.sqrt(np.mean((errors / sds) ** 2))), 0.5)
        self._roughness = float(np.median(np.abs(errors)))

    def _usable(self) -> np.ndarray:
        return self._log_density > self._log_density.max(initial=-np.inf) - DEEPEST_SITE

    def _bases(self, points: Floats) -> Floats:
        """The process's prior mean, less a constant: the guide, or else those log priors that are standard normal."""
        if self.is_guided and len(points):
            return np.maximum(replace(self.posterior, is_approximate=True).extended_log_density(points), LOWEST_GUIDE)
        return -0.5 * np.square(points[:, self.posterior.is_score]).sum(axis=1)
