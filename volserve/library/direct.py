"""Lets the client's classes work without a service: what they would send is calculated here and now."""

import json
import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NoReturn, cast

from fastapi.exceptions import RequestValidationError
from pydantic_core import to_json

from volserve.app.backtests.schemas import BacktestRequest
from volserve.app.backtests.service import backtest_submission, check_fewest
from volserve.app.comparisons.schemas import ComparisonRequest
from volserve.app.comparisons.service import comparison_submission
from volserve.app.data.prefiltering import prefiltered
from volserve.app.data.service import prepare_dataset
from volserve.app.files.sheets import FileLimits
from volserve.app.http.problems import ProblemError
from volserve.app.http.validation import describe_errors
from volserve.app.jobs.leases import CHILDREN_SHARE
from volserve.app.jobs.records import JobRecord, Status, Submission
from volserve.app.joint_fits.members import posted_members
from volserve.app.joint_fits.schemas import JointFitRequest
from volserve.app.joint_fits.service import joint_submission, resolved_request
from volserve.app.series.schemas import PreviewOptions
from volserve.app.series.service import preview
from volserve.app.series.uploads import Upload
from volserve.app.settings import Settings
from volserve.client.connection import Connection, as_sent
from volserve.client.progress import progress_bar
from volserve.estimation.errors import EstimationError, InputError
from volserve.estimation.numerics.compiled import single_threaded_blas
from volserve.library.refusals import RefusalError, checked
from volserve.library.results import Results, needs_a_service, new_record
from volserve.worker.kinds import HANDLERS
from volserve.worker.work import Work

# Your own process has no need of a shared service's limits.
_SETTINGS = Settings.model_construct(data_dir=Path(), max_returns=10**7, max_draws=10**8, max_job_seconds=math.inf)
_FILE_LIMITS = FileLimits(2**31, 4 * _SETTINGS.max_returns, _SETTINGS.max_returns)


class Direct(Connection):
    def __init__(self, threads: int = 1, progress: bool | None = None) -> None:
        if threads < 1:
            raise InputError(f"`threads` must be at least 1, not {threads}.")
        # A calculation has ended before the client could wait for it, so it shows a bar of its own.
        self.results, self.progress, self.url = Results(), False, "the library"
        self._threads, self._shows_progress = threads, progress

    def json(self, method: str, path: str, query: Mapping[str, Any] | None = None, **request: Any) -> Any:
        body = request.get("body") or {}
        with self.refusing(), single_threaded_blas():
            answer = self._answer(path, as_sent(query or {}), body if isinstance(body, bytes) else as_sent(body))
        return json.loads(to_json(answer, fallback=lambda array: array.tolist()))

    @contextmanager
    def refusing(self) -> Iterator[None]:
        try:
            yield
        except ProblemError as error:
            detail = error.detail.partition(" POST ")[0] + " Give them as `future`." * (error.code == "future_needed")
            raise RefusalError(detail, error.code, error.status_code) from None
        except RequestValidationError as error:
            raise RefusalError(describe_errors(error.errors(), error.body), "invalid_request", 422) from None
        except InputError as error:
            raise RefusalError(str(error), "invalid_request", 422) from None

    def create(
        self, path: str, query: Mapping[str, Any] | None = None, body: Any = None, key: str | None = None
    ) -> Any:
        if key:
            raise needs_a_service("`idempotency_key`")
        return self.json("POST", path, body=body)

    def send(self, method: str, *_: Any, **__: Any) -> NoReturn:
        raise needs_a_service(method.capitalize())

    def _answer(self, path: str, query: dict[str, Any], body: Any) -> Any:
        match path.split("/")[2:]:
            case ["series", "preview"]:
                lists = {
                    n: [v] for n, v in query.items() if n in ("missing", "regressor_columns") and isinstance(v, str)
                }
                texts = {n: str(v) for n, v in query.items() if n.endswith("column")}
                return preview(Upload(body), checked(PreviewOptions, query | lists | texts), _FILE_LIMITS)
            case [collection]:
                submission = _submission(collection, body)
                self.results.require()
                with progress_bar(self._shows_progress) as show:
                    return self.results.shown(self._run(submission, partial(show, submission.kind)).id)
            case [_, job_id]:
                return self.results.shown(job_id)
            case [_, job_id, question]:
                return self.results.answer(job_id, question, query, body)
        raise needs_a_service(path)

    def _run(self, submission: Submission, show: Callable[[float], None], parent: str | None = None) -> JobRecord:
        """The parts first, as the workers do. A part may fail, which is for the whole to judge."""
        began, parts = time.process_time(), submission.children
        job = self.results.keep(new_record(submission.kind, submission.request, None, parent), submission.inputs)
        for done, part in enumerate(parts):
            self._run(part, partial(_show_part, show, done, len(parts)), job.id)
        # These kinds read only their own arrays and their parts', and hold no lease.
        work = Work(job, cast(Any, self.results), _SETTINGS, cast(Any, None), lambda: self._threads, show)
        try:
            outcome = HANDLERS[job.kind](work)
        except EstimationError as error:
            if parent is None:
                raise
            failure = {"code": "estimation_failed", "detail": str(error)}
            return self.results.keep(replace(job, status=Status.FAILED, error=failure), {})
        result = dict(outcome.result or {}) | {"cpu_seconds": time.process_time() - began}
        return self.results.keep(replace(job, result=result), outcome.bundles)


def _show_part(show: Callable[[float], None], done: int, count: int, fraction: float) -> None:
    show(CHILDREN_SHARE * (done + fraction) / count)


def _submission(collection: str, body: Mapping[str, Any]) -> Submission:
    if stored := body.keys() & {"series_id", "series_ids", "tags"}:
        raise needs_a_service(f"`{min(stored)}`")
    if collection == "comparisons":
        comparison = checked(ComparisonRequest, body)
        dataset = prefiltered(prepare_dataset(comparison, _SETTINGS), comparison, _SETTINGS.min_returns)
        return comparison_submission(comparison, dataset, _SETTINGS)
    if collection == "backtests":
        check_fewest(backtest := checked(BacktestRequest, body), _SETTINGS.min_returns)
        known_first = min(backtest.start, _SETTINGS.max_returns)
        return backtest_submission(backtest, prepare_dataset(backtest, _SETTINGS, known_first), _SETTINGS)
    joint = checked(JointFitRequest, body)
    members = posted_members(joint, joint.columns or {}, _SETTINGS, None).with_periods(joint.periods_per_year)
    return joint_submission(members, resolved_request(joint, members))
