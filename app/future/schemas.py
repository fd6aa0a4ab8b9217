"""What a file of the periods ahead holds."""

from volserve.app.http.schemas import Schema


class FuturePreview(Schema):
    """A file of the periods ahead, in the form of a request's `future`."""

    regressors: dict[str, list[float]]
    """Each column of numbers, under the name that its header gives a regressor."""
    dates: list[str] | None
    """The periods' dates, oldest first; null if the file has none."""
