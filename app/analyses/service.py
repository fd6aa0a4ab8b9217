"""Submits analyses."""

from dataclasses import asdict

from volserve.app.analyses.panels import aligned_columns
from volserve.app.analyses.schemas import AnalysisOptions, AnalysisRequest
from volserve.app.analyses.storage import options_of, to_bundle
from volserve.app.context import Context
from volserve.app.data.dataset import DATA_BUNDLE
from volserve.app.jobs import kinds
from volserve.app.jobs import service as jobs
from volserve.app.jobs.records import JobRecord, Submission
from volserve.app.series.naming import id_of
from volserve.estimation.analyses import ANALYSES
from volserve.estimation.analyses.base import Options
from volserve.estimation.errors import InputError


def submit(context: Context, body: AnalysisRequest, key: str | None) -> JobRecord:
    if body.series:
        body = body.model_copy(update={"series": {n: id_of(context.series, each) for n, each in body.series.items()}})
    analysis, request = ANALYSES[body.kind], body.model_dump(mode="json", include=set(AnalysisOptions.model_fields))
    defaults = asdict(Options()) | {"periods_per_year": None}
    if unread := [name for name in defaults if request[name] is not None and name not in analysis.options]:
        raise InputError(
            f"`{unread[0]}` has no meaning for {body.kind}. Remove it; this kind takes {', '.join(analysis.options)}."
        )
    aligned = aligned_columns(context, body)
    try:
        analysis.check(aligned.panel, options_of(request))
    except InputError as error:
        losses = [each.message for each in aligned.warnings if each.code == "missing_dropped"]
        raise InputError(" ".join([str(error), *losses])) from None
    defaults["periods_per_year"] = aligned.panel.periods_per_year
    request |= {name: defaults[name] for name in analysis.options if request[name] is None}
    return jobs.submit(context, Submission(kinds.ANALYSIS, request, {DATA_BUNDLE: to_bundle(aligned)}), body, key)
