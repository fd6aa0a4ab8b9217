"""Made-up data that suit a schedule's models, so that a job on them is refused only for its options."""

from collections.abc import Sequence

import numpy as np

from volserve.app.data.columns import INPUTS
from volserve.app.data.dataset import Dataset
from volserve.app.fits.examples import RETURNS
from volserve.estimation.data.bars import HIGH, LOW, OPEN
from volserve.estimation.data.calendar import TIME_OF_DAY, WEEKDAYS, WEEKEND_TRADING, weekdays_of
from volserve.estimation.data.columns import Columns
from volserve.estimation.data.reading import from_prices
from volserve.estimation.data.time_of_day import DAY, HOUR
from volserve.estimation.model.specification import Model


def trial_dataset(models: Sequence[Model]) -> Dataset:
    rng, size = np.random.default_rng(0), len(RETURNS)
    names = dict.fromkeys(name for model in models for name in model.regressors + model.volatility_regressors)
    # A market that trades at weekends only if a model says so, with a row in every month and closures of all lengths.
    effects = {effect for model in models for effect in model.calendar}
    trades = [k for k, day in enumerate(WEEKDAYS) if k < 5 or effects & {day, WEEKEND_TRADING}]
    year = np.arange(365)
    days = np.sort(rng.choice(year[np.isin(weekdays_of(year), trades)], size, replace=False))
    times = None
    if TIME_OF_DAY in effects:
        days = days[::2].repeat(2)[:size]
        times = DAY * days + HOUR * (np.arange(size) % 2)
    closes, sd = np.exp(np.cumsum(RETURNS) / 100), float(np.std(RETURNS)) / 100
    inputs = {name: rng.lognormal(size=size) for name in INPUTS}
    inputs |= {
        OPEN: closes,
        HIGH: closes * rng.uniform(1, 1 + 2 * sd, size),
        LOW: closes / rng.uniform(1, 1 + 2 * sd, size),
    }
    columns = Columns({name: rng.normal(size=size) for name in names}, inputs, days, times=times)
    return Dataset(from_prices(closes, columns=columns), None, 1.0)
