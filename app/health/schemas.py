"""Answers of the health routes."""

from volserve.app.http.schemas import Schema


class Health(Schema):
    """All is well."""

    status: str
    """`live` or `ready`."""
