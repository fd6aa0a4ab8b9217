"""What ties a panel's series together: which are the same, which follow another's last move, and their factor."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from scipy import signal

from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.portfolio.correlation import pairwise_correlation
from volserve.estimation.portfolio.panel import FEWEST_IN_COMMON, Panel

# RiskMetrics' decay, and the weight, in returns, of a series' overall size.
SIZE_DECAY, OVERALL_WEIGHT = 0.94, 0.5
LARGEST_SCORE = 4.0
SAME_ABOVE = 0.99995
# The t statistics that a series' first and later lagged terms need. Among 500 unrelated series none should pass.
LAG_THRESHOLDS = (5.0, 4.0, 4.0)
# A move may pass on at most this share of itself from one period to the next.
LARGEST_ECHO = 0.8


@dataclass(frozen=True)
class Structure:
    """All by the series' keys."""

    keys: list[str]
    # A series whose returns are a multiple of another's: that other, and the multiple. It has no model of its own.
    duplicates: dict[str, tuple[str, float]]
    # For a series whose market closes before others': its slope on each of their last returns.
    lags: dict[str, dict[str, float]]
    # The portfolio that is the common factor. It is empty if fewer than two series differ.
    weights: dict[str, float]


def find_structure(panel: Panel, earlier: Structure | None = None) -> Structure:
    """With `earlier`, only for the series that it lacks. They take no part in the factor."""
    returns = np.where(panel.in_step, panel.returns, np.nan)
    sizes = recent_sizes(returns, panel.size)[:-1]
    scores = LARGEST_SCORE * np.tanh(returns / sizes / LARGEST_SCORE)
    correlation, keys = pairwise_correlation(scores), panel.keys
    duplicates = _duplicates(panel, correlation, earlier)
    own = [k for k, key in enumerate(keys) if key not in duplicates]
    distinct, settled = [keys[k] for k in own], () if earlier is None else earlier.keys
    lags = _lags(distinct, returns[:, own], scores[:, own], sizes[:, own], settled)
    if earlier is None:
        weights = _factor_weights(returns[:, own], correlation[np.ix_(own, own)]).tolist() if len(own) > 1 else []
        return Structure(keys, duplicates, lags, dict(zip(distinct, weights, strict=False)))
    for key in (each for each in distinct if each in earlier.lags):
        lags[key] = {other: slope for other, slope in earlier.lags[key].items() if other in distinct}
    kept = {key: weight for key, weight in earlier.weights.items() if key in distinct}
    return Structure(keys, duplicates, lags, kept if len(kept) > 1 else {})


def recent_sizes(returns: Floats, known: int) -> Floats:
    """The moving mean of each column's absolute value before each row, and after the last. NaN is passed over."""
    seen, sizes = ~np.isnan(returns), np.abs(np.nan_to_num(returns))
    overall = sizes[:known].sum(axis=0) / np.maximum(seen[:known].sum(axis=0), 1) + 1e-100
    return (moving_sums(sizes, SIZE_DECAY) + OVERALL_WEIGHT * overall) / (
        moving_sums(seen, SIZE_DECAY) + OVERALL_WEIGHT
    )


def moving_sums(values: np.ndarray, decay: float) -> Floats:
    """s_0 = 0 and s_{t+1} = decay s_t + values_t, down each column."""
    sums = np.zeros((values.shape[1], len(values) + 1))
    sums[:, 1:] = signal.lfilter([1.0], [1.0, -decay], np.ascontiguousarray(values.T, float))
    return sums.T


def _duplicates(panel: Panel, correlation: Floats, earlier: Structure | None) -> dict[str, tuple[str, float]]:
    """Of several that are the same, the one that ends last, and then the one with most returns, stands for all."""
    keys, tracks, in_step = panel.keys, list(panel.tracks.values()), panel.in_step
    is_old = [earlier is not None and key in earlier.keys and key not in earlier.duplicates for key in keys]
    order = sorted(range(len(keys)), key=lambda k: (not is_old[k], -tracks[k].rows[-1], -tracks[k].rows.size))
    found, is_distinct = {}, np.zeros(len(keys), bool)
    for k in order:
        other = int((likeness := np.abs(correlation[k]) * is_distinct).argmax())
        is_distinct[k] = is_old[k] or likeness[other] < SAME_ABOVE
        if not is_distinct[k]:
            own, others = panel.returns[in_step[:, k] & in_step[:, other]][:, [k, other]].T
            found[keys[k]] = keys[other], float(own @ others / (others @ others))
    return found


def _lags(
    keys: list[str], returns: Floats, scores: Floats, sizes: Floats, settled: Collection[str]
) -> dict[str, dict[str, float]]:
    """A sparse VAR(1), as Burns, Engle and Mezrich (1998) use a VMA(1) for markets that close at different hours.

    The terms are chosen one at a time, by White's t statistic on the scores. The slopes are by weighted least squares.
    """
    before, after = np.nan_to_num(scores[:-1]), np.nan_to_num(scores[1:])
    has_a_lag = _t_statistics(before, after).max(axis=0) > LAG_THRESHOLDS[0]
    slopes = np.zeros((len(keys), len(keys)))
    for k in (k for k in np.flatnonzero(has_a_lag) if keys[k] not in settled):
        rows = np.flatnonzero(~np.isnan(returns[1:, k]))
        if rows.size >= FEWEST_IN_COMMON and (chosen := _forward_selection(before[rows], after[rows, k : k + 1])):
            weights = 1 / sizes[rows + 1, k]
            lagged = np.nan_to_num(returns[rows][:, chosen]) * weights[:, None]
            slopes[k, chosen] = np.linalg.lstsq(lagged, returns[rows + 1, k] * weights)[0]
    followers = np.flatnonzero(slopes.any(axis=1))
    echo = np.abs(np.linalg.eigvals(slopes[np.ix_(followers, followers)])).max(initial=LARGEST_ECHO)
    slopes *= LARGEST_ECHO / echo
    return {keys[k]: {keys[j]: float(slopes[k, j]) for j in np.flatnonzero(slopes[k])} for k in followers}


def _forward_selection(candidates: Floats, target: Floats) -> list[int]:
    chosen: list[int] = []
    for threshold in LAG_THRESHOLDS:
        statistics = _t_statistics(candidates, target)[:, 0]
        # A market catches up in the direction of the news. Later terms take out what it had already seen.
        statistics = np.abs(statistics) if chosen else statistics
        statistics[chosen] = 0
        if statistics.max() < threshold:
            break
        chosen.append(int(statistics.argmax()))
        axis = candidates[:, chosen[-1:]] / np.linalg.norm(candidates[:, chosen[-1]])
        candidates, target = (each - axis @ (axis.T @ each) for each in (candidates, target))
    return chosen


def _t_statistics(regressors: Floats, targets: Floats) -> Floats:
    """sum(x y) / sqrt(sum(x^2 y^2)), shaped (regressor, target)."""
    return regressors.T @ targets / np.sqrt((regressors**2).T @ targets**2 + 1e-12)


def _factor_weights(returns: Floats, correlation: Floats) -> Floats:
    """The first principal component of the standardised returns, at about the variance 1."""
    values, vectors = np.linalg.eigh(correlation)
    axis = vectors[:, -1] * (1 if vectors[:, -1].sum() > -1e-9 else -1)
    return np.asarray(axis / np.sqrt(values[-1] * np.nanmean(returns**2, axis=0)))
