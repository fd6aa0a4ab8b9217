"""/v1/word-counts: all that the API needs for a toy kind of job."""

from volserve.app.http.routing import strict_router
from volserve.app.http.schemas import RequestSchema, Schema
from volserve.app.jobs import service as jobs
from volserve.app.jobs.lifecycle import add_job_routes, add_submit_route
from volserve.app.jobs.records import Submission
from volserve.app.jobs.schemas import Job

KIND = "word_count"


class WordCountRequest(RequestSchema):
    text: str
    # Not a volatility model, although the field has that name.
    model: str = "spaces"


class WordCountResult(Schema):
    count: int
    words: list[str] | None


class WordCountJob(Job):
    request: WordCountRequest
    result: WordCountResult | None


def submit(context, body, key):
    return jobs.submit(context, Submission(KIND, body.model_dump(), {}), body, key)


router = strict_router("/v1/word-counts", "Word counts")
add_submit_route(router, KIND, (WordCountRequest, WordCountJob), submit, {}, "Queue a count of words.")
add_job_routes(router, KIND, WordCountJob)
