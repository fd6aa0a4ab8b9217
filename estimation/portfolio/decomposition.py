"""Splits a panel's returns into the series that each get a volatility process.

    r_t = A r_{t-1} + u_t,    u_t = b_t f_t + e_t,    f_t = w'u_t

A holds the lags, w the factor's weights, and b_t the loadings. Each r, u and e gets one, as does the factor f.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from volserve.estimation.data.columns import Columns
from volserve.estimation.data.returns import ABSOLUTE, Returns
from volserve.estimation.data.sample import make_sample
from volserve.estimation.errors import InputError
from volserve.estimation.numerics.arrays import Flags, Floats, Integers
from volserve.estimation.portfolio.panel import ANY_SIZE, FEWEST_IN_COMMON, Panel, Track
from volserve.estimation.portfolio.structure import Structure, moving_sums, recent_sizes

# A series without lags has no process of its surprises, since they are its own returns.
OWN, SURPRISE, FACTOR, RESIDUAL = "own", "surprise", "factor", "residual"
# A loading is a moving estimate with this decay and this weight; the long-run estimate has the rest.
LOADING_DECAY, MOVING_WEIGHT = 0.985, 0.8
# The factor is missing in a period unless the series that are in step carry this share of its weight.
LEAST_WEIGHT_SHARE = 0.3


@dataclass(frozen=True)
class Decomposition:
    """Its arrays have a column for each series that is no duplicate. `means` and `loadings` reach one row ahead."""

    keys: list[str]
    # Those series' columns in the panel.
    columns: Integers
    lags: sparse.csr_array
    # A r_{t-1}.
    means: Floats
    # None without a factor.
    weights: Floats | None
    loadings: Floats | None
    # By `process_name`.
    tracks: dict[str, Track]

    @property
    def surprise_names(self) -> list[str]:
        """The process of each series' u."""
        return [name if (name := process_name(SURPRISE, k)) in self.tracks else process_name(OWN, k) for k in self.keys]


def process_name(role: str, key: str = "") -> str:
    """The name under which a process's estimates are stored."""
    return f"{role}:{key}"


def decompose(panel: Panel, structure: Structure, known: int) -> Decomposition:
    """No row's values depend on a later row, except among the first `known`."""
    columns = np.array([k for k, key in enumerate(panel.keys) if key not in structure.duplicates])
    keys, returns, in_step = [panel.keys[k] for k in columns], panel.returns[:, columns], panel.in_step[:, columns]
    lags = _lag_matrix(keys, structure)
    means = np.vstack([np.zeros(len(keys)), (lags @ returns.T).T])
    tracks = {process_name(OWN, key): _own(panel, key) for key in keys}
    for k in np.flatnonzero(np.diff(lags.indptr)):
        tracks[process_name(SURPRISE, keys[k])] = _surprises(panel.tracks[keys[k]], means[:-1, k])
    without_factor = Decomposition(keys, columns, lags, means, None, None, tracks)
    if not structure.weights:
        return without_factor
    weights, surprises = np.array([structure.weights.get(key, 0.0) for key in keys]), (returns - means[:-1]) * in_step
    factor = _factor(surprises, in_step, weights, known)
    is_seen = in_step & ~np.isnan(factor)
    if is_seen[:known].sum(axis=0).min() < FEWEST_IN_COMMON // 2:
        return without_factor
    loadings = _loadings(surprises, factor, is_seen, known)
    residuals = np.where(is_seen, surprises - loadings[:-1] * factor, np.nan)
    tracks = tracks | {process_name(FACTOR): _on_the_calendar(panel, factor[:, 0], "The common factor")}
    for key, each in zip(keys, residuals.T, strict=True):
        label = f"What the common factor leaves of {panel.labels[key]!r}"
        tracks[process_name(RESIDUAL, key)] = _on_the_calendar(panel, each, label)
    return replace(without_factor, weights=weights, loadings=loadings, tracks=tracks)


def _lag_matrix(keys: list[str], structure: Structure) -> sparse.csr_array:
    places, slopes = {key: k for k, key in enumerate(keys)}, np.zeros((len(keys), len(keys)))
    for key, terms in structure.lags.items():
        slopes[places[key], [places[other] for other in terms]] = list(terms.values())
    return sparse.csr_array(slopes)


def _own(panel: Panel, key: str) -> Track:
    """With its bars, unless many of its returns span more than their day."""
    track = panel.tracks[key]
    bare = replace(track.sample, columns=replace(track.sample.columns, inputs={}))
    return Track(bare, track.rows) if key in panel.folded else track


def _surprises(track: Track, means: Floats) -> Track:
    """On the series' own calendar, and without its bars."""
    sample = track.sample
    # After a holiday, a market catches up with all that it has missed.
    expected = np.diff(np.cumsum(means)[track.rows], prepend=means[: track.rows[0]].sum())
    values = np.where(sample.is_missing, 0.0, sample.returns - expected)
    returns = Returns(values, ABSOLUTE, sample.periods, sample.positions)
    return Track(make_sample(returns, None, ANY_SIZE, replace(sample.columns, inputs={})), track.rows)


def _factor(surprises: Floats, in_step: Flags, weights: Floats, known: int) -> Floats:
    """One column. Where some series are missing, the others' sum is scaled up by their usual share of the factor."""
    sums = surprises @ weights
    counts = np.maximum(in_step[:known].sum(axis=0), 1)
    shares = np.abs(weights * (sums[:known] @ surprises[:known]) / counts)
    present = in_step @ (shares / shares.sum())
    is_seen = (present >= LEAST_WEIGHT_SHARE) & (in_step[:, weights != 0].sum(axis=1) > 1)
    return np.where(is_seen, sums / np.maximum(present, LEAST_WEIGHT_SHARE), np.nan)[:, None]


def _loadings(surprises: Floats, factor: Floats, is_seen: Flags, known: int) -> Floats:
    """By least squares with weights that decay, and that are smaller in turbulent periods."""
    weighted = np.nan_to_num(factor) / recent_sizes(factor, known)[:-1] * is_seen

    def moving_mean(products: Floats) -> Floats:
        overall = products[:known].mean(axis=0)
        return overall + MOVING_WEIGHT * (1 - LOADING_DECAY) * moving_sums(products - overall, LOADING_DECAY)

    return moving_mean(weighted * surprises) / moving_mean(weighted * np.nan_to_num(factor))


def _on_the_calendar(panel: Panel, values: Floats, label: str) -> Track:
    """From the first value that is not NaN to the panel's last row."""
    rows = np.arange(np.isnan(values).argmin(), panel.size)
    returns = Returns(np.nan_to_num(values[rows]), ABSOLUTE, np.isfinite(values[rows]).astype(float), rows)
    try:
        return Track(
            make_sample(returns, None, ANY_SIZE, Columns(days=panel.days, closures=panel.closures).rows(rows)), rows
        )
    except InputError as error:
        raise InputError(f"{label} cannot be modelled. {error}") from None
