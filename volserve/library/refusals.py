"""Bad arguments, refused in the service's words."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from volserve.client.errors import ServiceError
from volserve.estimation.errors import InputError

_Model = TypeVar("_Model", bound=BaseModel)


class RefusalError(ServiceError, InputError):
    """A program catches it whether it was written for the client or for the library."""


def checked(schema: type[_Model], fields: Mapping[str, Any]) -> _Model:
    try:
        return schema.model_validate(fields)
    except ValidationError as invalid:
        # It is slow to import.
        from volserve.app.http.validation import describe_errors

        errors = [error | {"loc": ("body", *error["loc"])} for error in invalid.errors()]
        raise RefusalError(describe_errors(errors, fields), "invalid_request", 422) from None
