"""A job's life, as the API sees it. A `kind` of None stands for any kind."""

import asyncio
import hashlib
import logging
from contextlib import suppress
from dataclasses import replace
from typing import Any

from anyio import to_thread
from pydantic import BaseModel
from pydantic_core import to_json

from volserve.app.context import Context, Stores
from volserve.app.data.sharing import sharing_data
from volserve.app.http.paging import page_of
from volserve.app.http.problems import ProblemError, shorten
from volserve.app.jobs.broker import NO_JOB, BrokerError
from volserve.app.jobs.kinds import KINDS
from volserve.app.jobs.parameters import Listing
from volserve.app.jobs.reading import Reader
from volserve.app.jobs.records import ROWS_OF_RESULT, Idempotency, JobRecord, Status, Submission
from volserve.app.logs import add_to_log
from volserve.app.series.naming import id_of
from volserve.app.store.bundles import Bundle
from volserve.app.store.ids import is_id
from volserve.app.teams import quotas
from volserve.estimation.errors import InputError

logger = logging.getLogger(__name__)


def submit(context: Context, submission: Submission, body: BaseModel, key: str | None) -> JobRecord:
    idempotency = None if key is None else Idempotency(key, _fingerprint(submission.kind, body))
    _check_room(context, submission, key)
    job, is_new = context.jobs.create(sharing_data(context.jobs, submission), idempotency)
    add_to_log(job_id=job.id)
    if is_new:
        _publish(context, [each.id for each in context.jobs.children(job.id)] if submission.children else [job.id])
    elif idempotency and job.fingerprint != idempotency.fingerprint:
        detail = f"This Idempotency-Key came with a different body for job {job.id}. Send a new key for a new request."
        raise ProblemError(422, "idempotency_key_reused", detail)
    return job


def find(context: Reader, kind: str | None, job_id: str) -> JobRecord:
    return _found(context.jobs.get(job_id) if is_id(job_id) else None, kind, job_id)


async def wait_for(context: Context, kind: str | None, job_id: str, seconds: float) -> JobRecord:
    """The job, as soon as it has ended or the time is up."""
    if not is_id(job_id):
        raise _not_found(kind, job_id)
    clock = asyncio.get_running_loop().time
    deadline, share = clock() + seconds, context.caller.share
    # Watch before reading, or the job could end unnoticed in between.
    with context.waiters.watch(job_id) as may_have_ended:
        while True:
            job = _found(await share.polls.get(job_id, context.jobs.by_id), kind, job_id)
            if job.has_ended or clock() >= deadline or context.waiters.is_closed:
                if KINDS[job.kind].has_long_result and job.result:
                    return await to_thread.run_sync(with_whole_result, context, job, limiter=share.routes)
                return job
            with suppress(TimeoutError):
                await asyncio.wait_for(may_have_ended.wait(), deadline - clock())
            may_have_ended.clear()


def page(context: Context, kind: str | None, listing: Listing) -> dict[str, Any]:
    wanted = replace(listing.wanted, kind=kind)
    if wanted.series_id is not None:
        # An unknown id may be that of a deleted series, whose jobs stay.
        if not is_id(series_id := id_of(context.series, wanted.series_id)):
            raise InputError(f"`series_id` is {shorten(series_id)!a}, which is no series. GET /v1/series lists them.")
        wanted = replace(wanted, series_id=series_id)
    if wanted.portfolio_id is not None:
        if not is_id(key := getattr(context.stores.portfolios.get(wanted.portfolio_id), "id", wanted.portfolio_id)):
            raise InputError(
                f"`portfolio_id` is {shorten(key)!a}, which is no portfolio. GET /v1/portfolios lists them."
            )
        wanted = replace(wanted, portfolio_id=key)
    found = context.jobs.page(wanted, before_id=listing.cursor, limit=listing.limit + 1)
    return page_of(found, listing.limit)


def with_whole_result(context: Context, job: JobRecord) -> JobRecord:
    rows = context.jobs.bundle(job.id, ROWS_OF_RESULT) if job.result else None
    return replace(job, result={**(job.result or {}), **rows.attributes}) if rows else job


def cancel(context: Context, kind: str | None, job_id: str) -> JobRecord:
    context.jobs.cancel(find(context, kind, job_id).id)
    job = find(context, kind, job_id)
    _announce_end(context, job)
    if job.status != Status.CANCELLED:
        detail = f"Job {job_id} has already {job.status}, so it cannot be cancelled. Use DELETE to remove it."
        raise ProblemError(409, "job_ended", detail)
    return job


def delete(context: Context, kind: str | None, job_id: str) -> None:
    job = find(context, kind, job_id)
    context.jobs.delete(job.id)
    _announce_end(context, job)


def require_ended(job: JobRecord) -> None:
    if not job.has_ended:
        detail = f"Job {job.id} is still {job.status}. Wait for it with GET /v1/jobs/{job.id}?wait=60, then ask again."
        raise ProblemError(409, "job_unfinished", detail, {"Retry-After": "1"})


def find_succeeded(context: Reader, kind: str, job_id: str) -> JobRecord:
    job = find(context, kind, job_id)
    require_ended(job)
    if job.status != Status.SUCCEEDED:
        cause = f"failed: {job.error['detail']}" if job.error else "was cancelled."
        raise ProblemError(409, "no_result", f"Job {job_id} has no result, as it {cause} Submit a new job.")
    return job


def load_bundle(context: Reader | Stores, job: JobRecord, name: str) -> Bundle:
    bundle = context.jobs.bundle(job.id, name)
    if bundle is None and job.pruned_at:
        detail = (
            f"The chains and paths of fit {job.id} were pruned on {job.pruned_at:%Y-%m-%d}. To get them again, send "
            f"its `request` with the data at /v1/fits/{job.id}/returns."
        )
        raise ProblemError(409, "pruned", detail)
    if bundle is None:  # The job was deleted a moment ago.
        raise _not_found(job.kind, job.id)
    return bundle


def _check_room(context: Context, submission: Submission, key: str | None) -> None:
    """Requests and runs are counted apart, so that a large night leaves the desk its room."""
    limit, queued = context.limits.max_queued_jobs, context.jobs.count_unfinished(submission.rank)
    # A retry adds nothing, and its caller needs to learn of the job.
    if key and context.jobs.with_key(key):
        return
    quotas.require_storage(context)
    if queued >= limit:
        detail = f"Your team has {queued:,} unfinished jobs, and its limit is {limit:,}. Wait for some, or cancel them."
        raise ProblemError(429, "queue_full", detail, {"Retry-After": "5"})


def wake_workers(context: Context, count: int) -> None:
    """So many series or portfolios have fallen due for new figures."""
    _publish(context, [NO_JOB] * min(count, context.settings.workers))


def _publish(context: Context, job_ids: list[str]) -> None:
    try:
        for job_id in job_ids:
            context.broker.publish(job_id)
    except BrokerError as error:
        logger.warning("The work is stored, and left to the sweeper to publish: %s", error)


def _announce_end(context: Context, job: JobRecord) -> None:
    context.waiters.wake(job.id)
    # Its parent may have been waiting for it alone. If not, the message is ignored.
    if job.parent_id:
        _publish(context, [job.parent_id])


def _found(job: JobRecord | None, kind: str | None, job_id: str) -> JobRecord:
    if job is None or kind not in (None, job.kind):
        raise _not_found(kind, job_id)
    add_to_log(job_id=job.id)
    return job


def _not_found(kind: str | None, job_id: str) -> ProblemError:
    noun = (kind or "job").replace("_", " ")
    detail = f"There is no {noun} {shorten(job_id)!r}; it may have been deleted. GET /v1/jobs lists all jobs."
    return ProblemError(404, "not_found", detail)


def _fingerprint(kind: str, body: BaseModel) -> str:
    """Blind to spacing, to the order of fields, and to defaults, of which a new release may have more."""
    return hashlib.sha256(to_json([kind, _sorted(body.model_dump(exclude_defaults=True))])).hexdigest()


def _sorted(value: Any) -> Any:
    return {key: _sorted(value[key]) for key in sorted(value)} if isinstance(value, dict) else value
