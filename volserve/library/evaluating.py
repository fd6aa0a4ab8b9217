"""`volserve.compare`, `volserve.backtest` and `volserve.fit_joint`.

Each takes the arguments of the client's method, and gives its result. `threads` changes only the speed, and `progress`
shows or hides the bar, which by default appears in a terminal or a notebook.
"""

from collections.abc import Sequence
from typing import Unpack

from volserve.client.client import Client
from volserve.client.inputs import Data
from volserve.client.joint import JointFitJob
from volserve.client.kinds import BacktestJob, ComparisonJob
from volserve.client.options import BacktestOptions, ComparisonOptions, JointOptions, ModelOptions
from volserve.client.series import SeriesStore
from volserve.library.direct import Direct


class _Local(Client):
    def __init__(self, threads: int, progress: bool | None) -> None:
        self._connection = Direct(threads, progress)
        self.series = SeriesStore(self._connection)


def compare(
    data: Data | None = None,
    models: Sequence[str | ModelOptions] | None = None,
    *,
    threads: int = 1,
    progress: bool | None = None,
    **options: Unpack[ComparisonOptions],
) -> ComparisonJob:
    """Weigh models by their marginal likelihoods, by default all ten. Write each like "t+leverage"."""
    return _Local(threads, progress).compare(data, models, **options)


def backtest(
    data: Data | None = None, *, threads: int = 1, progress: bool | None = None, **options: Unpack[BacktestOptions]
) -> BacktestJob:
    """Forecast each period's VaR after `start` from earlier returns only, and test it beside GARCH and the others."""
    return _Local(threads, progress).backtest(data, **options)


def fit_joint(*, threads: int = 1, progress: bool | None = None, **options: Unpack[JointOptions]) -> JointFitJob:
    """Model a table of `prices` or `returns` together, for a portfolio's risk."""
    return _Local(threads, progress).fit_joint(**options)
