"""A fit in your own process, with the methods of the client's."""

import os
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass, fields
from functools import cached_property, partial, wraps
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, Self, TypeVar

import numpy as np

from volserve.app.data.dataset import DATA_BUNDLE, Dataset
from volserve.app.jobs.records import MODEL_REASON
from volserve.client.columns import future_fields
from volserve.client.errors import warn
from volserve.client.inputs import Data
from volserve.client.kinds import FitJob
from volserve.client.options import Future
from volserve.client.progress import progress_bar
from volserve.client.records import Notice
from volserve.client.results import FitResult
from volserve.client.tables import Draws
from volserve.estimation.errors import InputError
from volserve.estimation.filters.particle.smoothing import draw_log_variances
from volserve.estimation.fitting import result as engine
from volserve.estimation.forecast.predictive import PredictivePaths, predictive_paths
from volserve.estimation.model.design import Design
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.execution import Executor
from volserve.library.kernels import use_kernel_cache
from volserve.library.source import Source

if TYPE_CHECKING:
    from volserve.library.direct import Direct

_Parameters = ParamSpec("_Parameters")
_Answer = TypeVar("_Answer")
# Paths times steps, in one array.
_MOST_VALUES = 200_000_000
# In standard deviations of the smoothed log-variance, beside the draws' own error.
_WIDEST_GAP = 0.75


def _as_for_a_job(
    method: Callable[Concatenate[FitJob, _Parameters], _Answer],
) -> "Callable[Concatenate[Fit, _Parameters], _Answer]":
    @wraps(method)
    def ask(self: "Fit", /, *arguments: _Parameters.args, **options: _Parameters.kwargs) -> _Answer:
        return method(self._job, *arguments, **options)

    return ask


@dataclass(frozen=True, kw_only=True, repr=False)
class Fit(engine.Fit):
    """An estimated model, in the unit of its returns. For the same seed, its answers are those of the service."""

    _source: Source
    _dataset: Dataset
    _request: Mapping[str, Any]
    # After `update`, the fit that was estimated.
    _estimated: "Fit | None" = None

    summary = _as_for_a_job(FitJob.summary)
    estimates = _as_for_a_job(FitJob.estimates)
    volatility = _as_for_a_job(FitJob.volatility)
    returns = _as_for_a_job(FitJob.returns)
    forecast = _as_for_a_job(FitJob.forecast)
    risk = _as_for_a_job(FitJob.risk)
    option_inputs = _as_for_a_job(FitJob.option_inputs)
    option_prices = _as_for_a_job(FitJob.option_prices)
    diagnostics = _as_for_a_job(FitJob.diagnostics)
    particle_filter = _as_for_a_job(FitJob.particle_filter)
    plot = _as_for_a_job(FitJob.plot)
    to_arviz = _as_for_a_job(FitJob.to_arviz)

    @property
    def result(self) -> FitResult:
        """As a job has it."""
        return self._job.result

    @property
    def request(self) -> dict[str, Any]:
        """The options, with every default resolved."""
        return self._job.request

    def update(self, data: Data | None = None, **options: Any) -> "Fit":
        """A new fit that has seen later returns, `prices=` or `levels=`, or a table's rows. Nothing is estimated again.

        Columns and `dates` are given as to `fit`. Rows that it has seen already are passed over. Its paths, forecasts
        and risk follow the new data, while its estimates stay. It warns `refit_due` once they no longer hold.
        """
        from volserve.library.updating import updated

        return updated(self, data, options)._heeded()

    def predictive_paths(
        self, horizon: int = 20, paths: int = 10_000, *, future: Future | None = None, seed: int | None = None
    ) -> PredictivePaths:
        """Simulated `returns` and `volatility` of the periods ahead, shaped (paths, horizon), without drift."""
        _check_size(paths, horizon)
        with self._direct.refusing():
            ensemble = self._direct.results.ensemble(self._job.id, future_fields(future), horizon)
        return predictive_paths(ensemble, horizon, paths, self.seed if seed is None else seed)

    def volatility_draws(
        self, draws: int = 1000, *, seed: int | None = None, threads: int = 1, progress: bool | None = None
    ) -> Floats:
        """Posterior draws of the whole path of exp(h / 2), shaped (draws, returns), from a particle smoother."""
        _check_size(draws, self.observations)
        use_kernel_cache(is_for_a_fit=True)
        state, rng = self._state, np.random.default_rng(self.seed if seed is None else seed)
        with progress_bar(progress) as show, closing(Executor(threads, partial(show, "paths"))) as executor:
            design = Design.of(self._dataset.sample, state.model)
            drawn = draw_log_variances(design, state.points, state.shares, draws, rng, executor)
        gaps = np.abs(drawn.mean(axis=0) - self.smoothed.log_variance_mean) / self.smoothed.log_variance_sd
        if count := int(np.sum(gaps > _WIDEST_GAP + 5 / np.sqrt(draws))):
            message = (
                f"On {count} rows, most of all the row {gaps.argmax()}, the draws' mean is far from the exact smoothed "
                "path. Few particles foresaw a return there. Rely on `volatility()` for those rows."
            )
            warn([Notice(code="particles_degenerate", message=message)])
        return np.exp(drawn / 2)

    def save(self, path: str | os.PathLike[str]) -> None:
        """With its data, in one file that holds no pickle. `volserve.load` opens it."""
        from volserve.library.saving import save

        save(self, path)

    def __repr__(self) -> str:
        return repr(self._job)

    def _repr_html_(self) -> str:
        return self._job._repr_html_()

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @classmethod
    def _of(cls, found: engine.Fit, source: Source, dataset: Dataset, request: Mapping[str, Any]) -> Self:
        own: dict[str, Any] = vars(found) | {"draws": Draws(found.draws)}
        return cls(**own, _source=source, _dataset=dataset, _request=request)

    def _heeded(self) -> Self:
        warn(Notice(**vars(each)) for each in self.warnings)
        return self

    @cached_property
    def _direct(self) -> "Direct":
        # These are slow to import, and the estimates do without them.
        from volserve.app.fits.storage import bundles_of, summary_of
        from volserve.library.direct import Direct
        from volserve.library.results import new_record

        direct, dataset = Direct(), self._dataset.used_by([self._state.model])
        request = {**self._request, **({MODEL_REASON: self.model_reason} if self.model_reason else {})}
        record = new_record("fit", request, summary_of(self, dataset, {"kind": "cold"}))
        direct.results.keep(record, bundles_of(self) | {DATA_BUNDLE: dataset.to_bundle()})
        return direct

    @cached_property
    def _job(self) -> FitJob:
        [job_id] = self._direct.results.records
        return FitJob._bound(self._direct, self._direct.json("GET", f"/v1/fits/{job_id}"))


def _check_size(paths: int, steps: int) -> None:
    if min(paths, steps) < 1 or paths * steps > _MOST_VALUES:
        raise InputError(f"Ask for at least one path of one step, and for at most {_MOST_VALUES:,} values in all.")
