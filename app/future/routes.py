"""/v1/future: read the regressors and dates of the periods ahead from a file."""

from volserve.app.context import CurrentContext
from volserve.app.files.sheets import FileLimits
from volserve.app.future.reading import read_future
from volserve.app.future.schemas import FuturePreview
from volserve.app.http.problems import documented
from volserve.app.http.routing import ONLY_READS, strict_router
from volserve.app.series.uploads import Uploaded

router = strict_router("/v1/future", "Series")
_PROBLEMS = documented({413: "The file is too large, or unpacks past the limit.", 422: "The file cannot be read."})
_FILE = {"schema": {"type": "string", "format": "binary"}}
_BODY = {
    "requestBody": {
        "required": True,
        "description": "A file as it was saved, whatever its content type; or a form with one.",
        "content": {
            "multipart/form-data": {"schema": {"type": "object", "properties": {"file": _FILE["schema"]}}},
            "application/octet-stream": _FILE,
        },
    }
}


@router.post("/preview", responses=_PROBLEMS, openapi_extra=_BODY | ONLY_READS)
def preview_future(context: CurrentContext, upload: Uploaded) -> FuturePreview:
    """Read a file with a row for each period ahead, to send as `future`. Nothing is stored."""
    return read_future(upload.content, FileLimits.of(context))
