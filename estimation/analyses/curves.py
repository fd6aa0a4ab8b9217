"""Forward rates for adjacent periods, as given or from a yield curve."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from volserve.estimation.analyses.base import Options, Panel
from volserve.estimation.data.returns import UNITS
from volserve.estimation.errors import InputError
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.results import Notice

# In years: that of three-month futures.
USUAL_TENOR = 0.25


@dataclass(frozen=True)
class Curve:
    """The history of the forward rates for adjacent periods."""

    forwards: Panel
    # The length of each one's period, in years.
    tenors: Floats
    unit: str
    # For periods that roll on with time: the rates times this are their yearly drift along an unchanged curve.
    roll: Floats
    warnings: tuple[Notice, ...]

    def first(self, rows: int) -> "Curve":
        """The curve over the first so many rows."""
        return replace(self, forwards=self.forwards.first(rows))

    @property
    def whole(self) -> float:
        """A rate of 100%."""
        return UNITS[self.unit]


def curve_of(panel: Panel, options: Options) -> Curve:
    """Read the columns as forward rates or, if `maturities` are given, as yields R that imply the forward rates

    f_j = (m_{j+1} R_{j+1} - m_j R_j) / (m_{j+1} - m_j),    for the maturities m
    """
    count, warnings = len(panel.names), []
    if options.tenors is not None and options.maturities is not None:
        raise InputError("`tenors` describe forward rates, and `maturities` yields. Send one of them.")
    for name in ("tenors", "maturities"):
        if (given := getattr(options, name)) is not None and len(given) != count:
            raise InputError(f"`{name}` has {len(given)} entries, for {count} columns of rates. Give one for each.")
    unit = options.unit or ("percent" if np.abs(panel.values).max() > 0.5 else "decimal")
    if options.unit is None:
        warnings.append(Notice("unit_assumed", f"The HJM model took the rates to be in {unit}. Set `unit`."))
    if options.maturities is None:
        message = (
            "The HJM model took the columns as forward rates for adjacent three-month periods. Send their `tenors`, "
            "or `maturities` if they are yields."
        )
        if options.tenors is None:
            warnings.append(Notice("tenors_assumed", message))
        tenors = np.array(options.tenors or [USUAL_TENOR] * count, float)
        return Curve(panel, tenors, unit, np.zeros((count, count)), tuple(warnings))
    maturities = np.array(options.maturities, float)
    if count < 2 or ((tenors := np.diff(maturities)) <= 0).any():
        raise InputError("`maturities` must rise from column to column. Send the yields in that order.")
    names = tuple(f"{near}_to_{far}" for near, far in itertools.pairwise(panel.names))
    forwards = Panel(names, np.diff(panel.values * maturities, axis=1) / tenors, panel.periods_per_year)
    # The instantaneous forward rate at each maturity, from the periods' own rates at their middles.
    middles = maturities[1:] - tenors / 2
    at_ends = np.array([np.interp(maturities, middles, each) for each in np.eye(count - 1)])
    if count > 2:
        at_ends[:, 0], at_ends[:, -1] = 2 * np.eye(count - 1)[:, [0, -1]].T - at_ends[:, [1, -2]].T
    return Curve(forwards, tenors, unit, np.diff(at_ends, axis=1) / tenors, tuple(warnings))
