"""`volserve.simulate`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from volserve.estimation.errors import InputError
from volserve.estimation.forecast import simulation
from volserve.estimation.model.processes import ONE_FACTOR
from volserve.estimation.model.specification import Model
from volserve.library.arguments import matched_columns, named_columns, refuse_unknown
from volserve.library.kernels import use_kernel_cache
from volserve.library.source import read_dates


def simulate(
    length: int,
    parameters: Mapping[str, float],
    *,
    errors: str = "normal",
    leverage: bool = False,
    seed: int | None = None,
    mean: str | None = None,
    ar: int = 0,
    ma: int = 0,
    in_mean: bool = False,
    calendar: Sequence[str] = (),
    volatility: str = ONE_FACTOR,
    regressors: Mapping[str, ArrayLike] | None = None,
    volatility_regressors: Mapping[str, ArrayLike] | None = None,
    volume: str | None = None,
    realized_variance: bool = False,
    dates: ArrayLike | None = None,
    **measured: Any,
) -> simulation.Simulation:
    """Simulate `returns` and their `log_variance`, given a value for each of the model's parameters.

    The model's fields are those of `fit`, but `volume` names its law, and `realized_variance` asks for one. With
    `range=True`, `inputs` has the `open`, `high` and `low` of closes that start from 100 and move by the returns in
    percent.
    """
    refuse_unknown(measured, "simulate")
    beside = {"regressors": regressors, "volatility_regressors": volatility_regressors}
    columns, named = named_columns(matched_columns(None, beside), calendar)
    if dates is not None:
        if not calendar:
            raise InputError("`dates` serve only a `calendar`. Remove them, or name its effects.")
        columns = replace(columns, days=(days := read_dates(dates, length).days))
        if (np.diff(days) < 0).any():
            raise InputError("`dates` must run oldest first.")
    parts = (ar, ma, in_mean, *named, volatility)
    model = Model(
        errors,
        leverage,
        "" if mean is None else mean,
        *parts,
        volume=volume,
        realized_variance=realized_variance,
        **measured,
    )
    use_kernel_cache(is_for_a_fit=False)
    return simulation.simulate(model, parameters, length, np.random.default_rng(seed), columns)
