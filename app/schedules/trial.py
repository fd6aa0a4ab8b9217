"""Made-up data that suit a schedule's models, so that a job on them is refused only for its options."""

from collections.abc import Sequence

import numpy as np

from volserve.app.data.columns import INPUTS
from volserve.app.data.dataset import Dataset
from volserve.app.fits.examples import RETURNS
from volserve.estimation.data.calendar import WEEKDAYS, weekdays_of
from volserve.estimation.data.columns import Columns
from volserve.estimation.data.reading import from_returns
from volserve.estimation.model.specification import Model


def trial_dataset(models: Sequence[Model]) -> Dataset:
    rng, size = np.random.default_rng(0), len(RETURNS)
    names = dict.fromkeys(name for model in models for name in model.regressors + model.volatility_regressors)
    # A market that trades at weekends only if a model says so, with a row in every month and closures of all lengths.
    trades = [k for k, day in enumerate(WEEKDAYS) if k < 5 or any(day in model.calendar for model in models)]
    year = np.arange(365)
    days = np.sort(rng.choice(year[np.isin(weekdays_of(year), trades)], size, replace=False))
    regressors = {name: rng.normal(size=size) for name in names}
    columns = Columns(regressors, {name: rng.lognormal(size=size) for name in INPUTS}, days)
    return Dataset(from_returns(np.array(RETURNS), columns=columns), None, 1.0)
