"""Whether a panel can serve an analysis."""

import numpy as np

from volserve.estimation.analyses.base import Options, Panel
from volserve.estimation.errors import InputError
from volserve.estimation.numerics.collinearity import check_independence, check_variation

FEWEST_ROWS, MOST_JOINT_COLUMNS = 25, 12
# Smooth series are close to their own past, so only what rounding leaves counts as nothing.
COLLINEAR_BELOW = 1e-6
_WHERE = "Over these rows"


def check_panel(panel: Panel, fewest: int = 1, most: int = MOST_JOINT_COLUMNS) -> None:
    """Raise InputError unless the panel has an allowed number of columns and enough rows, and every column varies."""
    if not fewest <= len(panel.names) <= most:
        wanted = "one column" if most == 1 else f"{fewest} to {most} columns"
        raise InputError(f"This analysis takes {wanted}, but there are {len(panel.names)}.")
    if panel.size < FEWEST_ROWS:
        raise InputError(f"Only {panel.size} observations are complete, of {FEWEST_ROWS} needed. Send longer series.")
    check_variation(panel.values, _labels(panel), _WHERE)
    check_variation(np.diff(panel.values, axis=0), [f"the change of {each}" for each in _labels(panel)], _WHERE)


def check_jointly(panel: Panel) -> None:
    """Raise InputError if a column follows exactly from the others, or from the row before."""
    labels = _labels(panel) + [f"{each} one row earlier" for each in _labels(panel)]
    if panel.size <= len(labels) + 2:
        raise InputError(f"{panel.size} observations are too few for {len(panel.names)} columns. Send longer series.")
    check_independence(np.hstack([panel.values[1:], panel.values[:-1]]), labels, _WHERE, COLLINEAR_BELOW)


def check_lags(options: Options, most: int, rows: int, least: int = 1) -> None:
    """Raise InputError if the options for the lags contradict each other, or lie outside `least` to `most`."""
    if options.lags is not None and (options.max_lags is not None or options.lag_choice != Options.lag_choice):
        raise InputError("`lags` fixes the lags, so `max_lags` and `lag_choice` have no meaning. Remove them.")
    if most < least:
        raise InputError(f"{rows:,} observations are too few for even one lag. Send longer series, or fewer columns.")
    for name in ("lags", "max_lags"):
        if (asked := getattr(options, name)) is not None and not least <= asked <= most:
            raise InputError(
                f"`{name}` is {asked}, but these {rows:,} observations and their columns allow {least} to {most} lags. "
                "Change it, or send longer series."
            )


def check_positive(panel: Panel, model: str, what: str = "column") -> None:
    """Raise InputError if a rate is zero or negative. `model` and `what` name the model and a column in the message."""
    for name, column in zip(panel.names, panel.values.T, strict=True):
        if count := int((column <= 0).sum()):
            raise InputError(
                f"{model} needs positive rates, but the {what} `{name}` is at or below zero in {count:,} rows "
                f"(as low as {column.min():g}). Choose other dates."
            )


def _labels(panel: Panel) -> list[str]:
    return [f"the column `{name}`" for name in panel.names]
