"""A pydantic class for each of the API's answers.

They check less than the document says, so that a newer service can be read: an enumeration is any string, and
there are no bounds.
"""

from dataclasses import dataclass, field

from codegen.classes import CLASSES, DICTIONARIES, LATER_FIELDS, REQUEST_SUFFIX, Shape
from codegen.source import SCALARS, Json, alternatives, class_of, docstring

_HEAD = '''"""The fields of the API's answers. The modules beside this folder add their behaviour."""

from datetime import datetime
from typing import Any

from pydantic import Field

from volserve.client.base import Record'''
_DICTIONARY = "dict[str, Any]"
_EMPTY = {"list": "Field(default_factory=list)", "dict": "Field(default_factory=dict)", "bool": "False"}
_RENAMED = {"JobError": "Failure"}


@dataclass(frozen=True)
class _Field:
    # Without None.
    annotation: str
    is_nullable: bool
    default: str | None
    description: str = field(compare=False)

    def lines(self, name: str) -> list[str]:
        annotation = f"{self.annotation} | None" if self.is_nullable else self.annotation
        default = "" if self.default is None else f" = {self.default}"
        return [f"{name}: {annotation}{default}", *docstring(self.description)]


def answers_module(schemas: Json) -> str:
    writer = _Writer(schemas)
    for name in CLASSES:
        writer.add(name)
    return "\n\n".join([_HEAD, *writer.sources])


class _Writer:
    def __init__(self, schemas: Json) -> None:
        self._schemas = schemas
        self._fields: dict[str, dict[str, _Field]] = {}
        self.sources: list[str] = []

    def add(self, name: str) -> dict[str, _Field]:
        """Writes the class once, after those that it needs. Returns its fields, with the inherited ones."""
        if name in self._fields:
            return self._fields[name]
        shape = CLASSES.get(name, Shape())
        sources, bases = shape.schemas.split() or [name], shape.bases.split()
        inherited = {key: each for base in reversed(bases) for key, each in self.add(base).items()}
        own = {key: each for key, each in self._shared(sources, shape).items() if inherited.get(key) != each}
        description = shape.description or self._schemas[sources[0]].get("description", "")
        body = [line for key, each in own.items() for line in each.lines(key)]
        self.sources.append(class_of(f"{name}({', '.join(bases) or 'Record'})", description, body))
        self._fields[name] = inherited | own
        return self._fields[name]

    def _shared(self, sources: list[str], shape: Shape) -> dict[str, _Field]:
        """The fields that have one type in all the schemas, each as loose as it is in any of them."""
        properties = [self._schemas[source]["properties"] for source in sources]
        names = shape.leading.split()
        if not shape.has_only_leading:
            names += [name for name in properties[0] if name not in names and all(name in each for each in properties)]
        shared = {}
        for name in names:
            if len({self._field(source, name, writes=False).annotation for source in sources}) > 1:
                continue
            versions = [self._field(source, name, writes=True) for source in sources]
            default = next((each.default for each in versions if each.default is not None), None)
            is_nullable = any(each.is_nullable for each in versions)
            shared[name] = _Field(versions[0].annotation, is_nullable, default, versions[0].description)
        return shared

    def _field(self, source: str, name: str, *, writes: bool) -> _Field:
        schema = self._schemas[source]["properties"][name]
        types = self._types(schema, writes)
        annotation = " | ".join(each for each in types if each != "None")
        description = " ".join([schema.get("description", ""), *self._keys(schema)])
        if name in LATER_FIELDS.get(source, ()):
            return _Field(annotation, True, "None", description)
        if name in self._schemas[source].get("required", ()):
            return _Field(annotation, "None" in types, None, description)
        if isinstance(default := schema.get("default"), str | int | float):
            return _Field(annotation, "None" in types, repr(default), description)
        # The document leaves out a default that a function makes.
        empty = None if "None" in types else _EMPTY.get(types[0].partition("[")[0])
        return _Field(annotation, empty is None, empty or "None", description)

    def _types(self, schema: Json, writes: bool) -> list[str]:
        return list(dict.fromkeys(self._type(each, writes) for each in alternatives(schema)))

    def _type(self, schema: Json, writes: bool) -> str:
        """With `writes`, the classes that it names are added."""
        if "$ref" in schema:
            name = schema["$ref"].rpartition("/")[2]
            if "properties" not in self._schemas[name]:
                return " | ".join(self._types(self._schemas[name], writes))
            if name in DICTIONARIES or name.endswith(REQUEST_SUFFIX):
                return _DICTIONARY
            name = _RENAMED.get(name, name)
            if writes:
                self.add(name)
            return name
        if schema.get("type") == "array":
            return f"list[{' | '.join(self._types(schema.get('items', {}), writes))}]"
        if schema.get("type") == "object":
            values = schema.get("additionalProperties")
            return f"dict[str, {' | '.join(self._types(values, writes))}]" if isinstance(values, dict) else _DICTIONARY
        return "datetime" if schema.get("format") == "date-time" else SCALARS.get(schema.get("type", ""), "Any")

    def _keys(self, schema: Json) -> list[str]:
        """A sentence for each dictionary in it, since the annotation does not say what that holds."""
        name = schema.get("$ref", "").rpartition("/")[2]
        if name in DICTIONARIES:
            return [f"Keys: {', '.join(f'`{key}`' for key in self._schemas[name]['properties'])}."]
        inner = [*schema.get("anyOf", ()), schema.get("items"), schema.get("additionalProperties")]
        return [sentence for each in inner if isinstance(each, dict) for sentence in self._keys(each)]
