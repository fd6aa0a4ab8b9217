"""Newton's method on batches of function values.

SciPy's optimisers ask for one point at a time and take tiny differences. The grid likelihood is cheap in batches,
carries a little noise, and can be missing, so the differences here are scaled to the width of the peak.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from volserve.estimation.numerics.arrays import Floats

MAX_ITERATIONS, CURVATURE_TRIES = 80, 4
SLOPE_DEPTH = 30.0
STEP_MULTIPLES = (np.array([1.0, 0.4, 2.0]), np.array([0.15, 0.04, 0.01, 0.001]))


@dataclass(frozen=True)
class Search:
    """A function to maximise within bounds, and the settings of Newton's method for it."""

    # Rows of points in, log densities out; NaN or -inf where there is none.
    function: Callable[[Floats], Floats]
    lower: Floats
    upper: Floats
    # The longest move in each coordinate.
    stride: Floats
    # The differences' step, in standard deviations of the peak.
    resolution: float
    # The search ends when less than this is left to gain.
    tolerance: float
    # One-sided cross differences take a third fewer values, and give a curvature good to about `resolution` / 3.
    rough: bool = False

    def holding(self, coordinate: int, value: float) -> "Search":
        """The same search with one coordinate fixed at a value."""
        held = np.arange(self.lower.size) == coordinate
        return replace(self, lower=np.where(held, value, self.lower), upper=np.where(held, value, self.upper))


@dataclass(frozen=True)
class Peak:
    """A local maximum, or the point at which a search stopped short of one."""

    point: Floats
    value: float
    # Minus the Hessian.
    curvature: Floats
    converged: bool

    def attracts(self, previous: Floats, point: Floats, value: float) -> bool:
        """Whether a search that stepped from `previous` to `point` is bound to end at this peak.

        It is if it lies next to the peak, or is closing in at about the height that the peak's quadratic predicts.
        """
        offsets, drop = np.array([previous, point]) - self.point, self.value - value
        before, foretold = np.sum(offsets @ positive_definite(self.curvature, 1e-2) * offsets, axis=1) / 2
        closing_in = foretold < min(SLOPE_DEPTH, 0.7 * before) and 0.5 * foretold < drop < 2 * foretold
        return bool(foretold < 0.5 or closing_in)


def find_peaks(search: Search, starts: Floats, known: Sequence[Peak] = ()) -> list[Peak]:
    """The distinct local maxima that these starts lead to, the highest first."""
    peaks = list(known)
    for start in starts:
        if peak := newton_ascent(search, start, peaks):
            peaks.append(peak)
    return sorted(peaks, key=lambda peak: -peak.value)


def newton_ascent(
    search: Search, start: Floats, known: Sequence[Peak] = (), curvature: Floats | None = None
) -> Peak | None:
    """Maximise from `start` by Newton's method, with finite differences and a line search.

        x <- x + t H^-1 gradient,    where H is minus the Hessian, with its eigenvalues made positive

    The result is None if the function has no value at the start, or if the search is heading for one of the `known`
    peaks. A `curvature` sets the steps of the first differences.
    """
    point, steps = np.clip(start, search.lower, search.upper), 0.1 * search.resolution * search.stride
    steps, peak = steps if curvature is None else _suited_steps(search, curvature), None
    for _ in range(MAX_ITERATIONS):
        value, gradient, curvature = _differences(search, point, steps)
        if not np.isfinite(curvature).all():
            if not np.isfinite(value):
                break
            steps = steps / 4
            continue
        suited = _suited_steps(search, curvature)
        settled, steps = bool(np.all(np.abs(np.log(suited / steps)) < 1)), suited
        move = _newton_move(search, point, gradient, curvature)
        gain = float(gradient @ move) / 2
        better = None if gain < search.tolerance else _line_search(search, point, value, move)
        peak = Peak(point, value, curvature, better is None and gain < 1000 * search.tolerance)
        if better is not None:
            point, value = better
        if any(other.attracts(peak.point, point, value) and other.value > value - search.tolerance for other in known):
            return None
        if better is None and settled:
            break
    return peak


def curvature_at(search: Search, point: Floats) -> Floats:
    """Minus the Hessian at a point, by finite differences whose steps are adapted to the peak's width."""
    steps = 0.1 * search.resolution * search.stride
    for _ in range(CURVATURE_TRIES):
        curvature = _differences(search, point, steps)[2]
        if not np.isfinite(curvature).all():
            steps = steps / 4
            continue
        used, steps = steps, _suited_steps(search, curvature)
        if np.all(np.abs(np.log(used / steps)) < 1):
            break
    return curvature


def positive_definite(matrix: Floats, floor: float) -> Floats:
    """The symmetric matrix with each eigenvalue v replaced by max(|v|, floor)."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(np.abs(values), floor)) @ vectors.T


def _suited_steps(search: Search, curvature: Floats) -> Floats:
    return search.resolution / np.sqrt(np.maximum(np.abs(np.diag(curvature)), search.stride**-2))


def _differences(search: Search, point: Floats, steps: Floats) -> tuple[float, Floats, Floats]:
    size, axes = point.size, np.diag(steps)
    pairs = list(itertools.combinations(range(size), 2))
    offsets = np.vstack([axes, *(axes[i] + axes[j] for i, j in pairs)])
    values = search.function(point + np.vstack([np.zeros(size), offsets, -axes if search.rough else -offsets]))
    up, down = np.split(values[1:], [len(offsets)])
    with np.errstate(invalid="ignore"):
        if search.rough:
            slopes = (up[:size] - down) / 2
            down = np.append(down, up[size:] - 2 * np.array([slopes[i] + slopes[j] for i, j in pairs]))
        drops = 2 * values[0] - up - down
        curvature = np.diag(drops[:size])
        for drop, (i, j) in zip(drops[size:], pairs, strict=True):
            curvature[i, j] = curvature[j, i] = (drop - drops[i] - drops[j]) / 2
        return float(values[0]), (up - down)[:size] / (2 * steps), curvature / np.outer(steps, steps)


def _newton_move(search: Search, point: Floats, gradient: Floats, curvature: Floats) -> Floats:
    free = ~((point <= search.lower) & (gradient < 0) | (point >= search.upper) & (gradient > 0))
    stride, move = search.stride[free], np.zeros_like(point)
    values, vectors = np.linalg.eigh(curvature[np.ix_(free, free)] * np.outer(stride, stride))
    slopes = vectors.T @ (gradient[free] * stride)
    # Uphill along every axis of the curvature, and never by more than a stride.
    move[free] = stride * (vectors @ (slopes / np.maximum(np.abs(values), np.abs(slopes) + 1e-12)))
    return move


def _line_search(search: Search, point: Floats, value: float, move: Floats) -> tuple[Floats, float] | None:
    for multiples in STEP_MULTIPLES:
        trials = np.clip(point + np.outer(multiples, move), search.lower, search.upper)
        values = np.nan_to_num(search.function(trials), nan=-np.inf)
        if values.max() > value + search.tolerance / 10:
            return np.array(trials[values.argmax()]), float(values.max())
    return None
