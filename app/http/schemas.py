"""Bases for request and response schemas."""

from collections.abc import Callable, Iterable, Mapping
from difflib import get_close_matches
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, create_model, model_validator
from pydantic.fields import FieldInfo

_Model = TypeVar("_Model", bound=BaseModel)


def _whole_float_to_int(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


# JSON has one number type, and some clients write 100000 as 1e+05.
WholeNumber = Annotated[int, BeforeValidator(_whole_float_to_int)]


def suggest(unknown: str, known: Iterable[str]) -> str:
    """The remedy for a name that is not known."""
    names = list(known)
    if close := get_close_matches(unknown, names, n=1):
        return f"Did you mean `{close[0]}`?"
    return f"Remove it; the known ones are {', '.join(names)}." if names else "Remove it."


class Schema(BaseModel):
    """The docstring under each field becomes its description in the OpenAPI document."""

    model_config = ConfigDict(use_attribute_docstrings=True, allow_inf_nan=False)


class RequestSchema(Schema):
    """Takes nothing on trust: no unknown field, and no string or boolean for a number."""

    model_config = ConfigDict(strict=True, extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_fields(cls, fields: Any) -> Any:
        for name in fields if isinstance(fields, dict) else ():
            if name not in cls.model_fields:
                raise ValueError(f"Unknown field `{name}`. {suggest(name, cls.model_fields)}")
        return fields


class Notice(Schema):
    """A warning about a result."""

    code: str
    """A stable name, for programs."""
    message: str
    """What it means and what to do, for people."""


class NamedTest(Schema):
    """A statistical test."""

    name: str
    """The test."""
    statistic: float
    """Its statistic."""
    p_value: float
    """A small one speaks against the model, or the hypothesis named."""


def with_fields(added: Mapping[str, tuple[Any, FieldInfo]]) -> Callable[[type[_Model]], type[_Model]]:
    """A class decorator for fields that a registry gives, each as its type and its `Field`. They come last."""

    def extended(schema: type[_Model]) -> type[_Model]:
        fields: dict[str, Any] = dict(added)
        return create_model(
            schema.__name__, __base__=schema, __doc__=schema.__doc__, __module__=schema.__module__, **fields
        )

    return extended
