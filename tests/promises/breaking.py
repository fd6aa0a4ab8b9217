"""What in a new OpenAPI document would break a program that was written against an old one."""

import math
from dataclasses import dataclass

_PROSE = ("description", "summary", "title", "examples", "example", "tags")
_LOWER, _UPPER = (
    ("minimum", "exclusiveMinimum", "minItems", "minLength"),
    ("maximum", "exclusiveMaximum", "maxItems", "maxLength"),
)
# A schedule shows its model as it was sent, so no request of an earlier release makes it show this word.
_ECHOED = ("auto",)
# What a number without a format has always been.
_WIDEST = {"integer": "int64", "number": "double"}


def without_prose(node, is_names=False):
    if isinstance(node, list):
        return [without_prose(each) for each in node]
    if isinstance(node, dict):
        kept = [name for name in node if is_names or name not in _PROSE]
        return {name: without_prose(node[name], name in ("properties", "default") and not is_names) for name in kept}
    return node


def breaking_changes(old, new):
    requests, answers = _Schemas(old, new, is_request=True), _Schemas(old, new, is_request=False)
    for path, operations in old["paths"].items():
        for method, before in operations.items():
            place, after = f"{method.upper()} {path}", new["paths"].get(path, {}).get(method)
            if after is None or after["operationId"] != before["operationId"]:
                yield f"{place} is gone or renamed"
                continue
            if after.get("security") and not before.get("security"):
                yield f"{place} needs a key"
            yield from requests.compare(_inputs(before), _inputs(after), place)
            for status in filter(lambda status: status < "300", before["responses"]):
                if status in after["responses"]:
                    yield from answers.compare(
                        _forms(before["responses"][status]), _forms(after["responses"][status]), f"{place} {status}"
                    )
                else:
                    yield f"{place} no longer answers {status}"


def _inputs(operation):
    """As one object."""
    parts = {f"{each['in']}:{each['name']}": each for each in operation.get("parameters", [])}
    if body := operation.get("requestBody"):
        parts["body"] = body | {"schema": _forms(body)}
    return {
        "properties": {name: part["schema"] for name, part in parts.items()},
        "required": [name for name, part in parts.items() if part.get("required")],
    }


def _forms(body):
    return {"properties": {media_type: each.get("schema", {}) for media_type, each in body.get("content", {}).items()}}


@dataclass
class _Schemas:
    """A request may only come to accept more. An answer may gain fields and enumerated values, and nothing else."""

    old: dict
    new: dict
    is_request: bool

    def compare(self, before, after, place):
        old, new = (each.get("default", each.get("x-default", ...)) for each in (before, after))
        if self.is_request and old not in (..., None if new is ... else new):
            yield f"{place} has another default"
        befores, afters = _alternatives(self.old, before), _alternatives(self.new, after)
        for narrow in befores if self.is_request else [each for each in afters if each.get("const") not in _ECHOED]:
            pairs = [(narrow, wide) for wide in afters] if self.is_request else [(wide, narrow) for wide in befores]
            yield from min((list(self._compare_plain(*pair, place)) for pair in pairs), key=_severity)

    def _compare_plain(self, before, after, place):
        narrow, wide = (before, after) if self.is_request else (after, before)
        if "type" in wide and wide["type"] not in (narrow.get("type"), {"integer": "number"}.get(narrow.get("type"))):
            yield f"{place} has another type"
            return
        if wide.get("format") not in (None, narrow.get("format", _WIDEST.get(narrow.get("type")))):
            yield f"{place} has another format"
        if self.is_request:
            yield from (f"{place} has a tighter {name}" for name in _tightened(before, after))
        for name in set(wide.get("required", ())) - set(narrow.get("required", ())):
            yield f"{place} {name} is {'now required' if self.is_request else 'no longer always there'}"
        for name, schema in before.get("properties", {}).items():
            if name in after.get("properties", {}):
                yield from self.compare(schema, after["properties"][name], f"{place} {name}")
            else:
                yield f"{place} {name} is gone"
        for name in ("items", "additionalProperties"):
            if isinstance(before.get(name), dict) and isinstance(after.get(name), dict):
                yield from self.compare(before[name], after[name], f"{place}[]")


def _severity(faults):
    """Of a union's members, the one of the same type is the one that was meant."""
    return any(each.endswith("another type") for each in faults), len(faults)


def _tightened(before, after):
    yield from (name for name in _LOWER if after.get(name, -math.inf) > before.get(name, -math.inf))
    yield from (name for name in _UPPER if after.get(name, math.inf) < before.get(name, math.inf))
    if after.get("pattern") not in (None, before.get("pattern")):
        yield "pattern"
    old, new = ([each["const"]] if "const" in each else each.get("enum") for each in (before, after))
    if new is not None and (old is None or any(value not in new for value in old)):
        yield "choice of values"


def _alternatives(document, schema):
    if "$ref" in schema:
        return _alternatives(document, document["components"]["schemas"][schema["$ref"].rpartition("/")[2]])
    if members := schema.get("anyOf") or schema.get("oneOf"):
        return [each for member in members for each in _alternatives(document, member)]
    return [schema]
