"""The shock laws, volatility processes and measurements, from the schema of a model.

A measurement is a field marked `x-measurement`, with its `inputs` and its `label`. The field's strings are its laws,
and the fields whose names begin with its own, as `volume_trend` does, are its settings.
"""

from codegen.source import SCALARS, Json, alternatives, class_of, literal, string

_MARK = "x-measurement"
_PARTS = '''"""What a model can be made of. It imports little, since the command line reads it to print its help."""

from typing import Literal

from volserve.client.measurement import Measurement, Setting

Process = {process}
Mean = {mean}

LAWS = {laws}
DEFAULT_LAW = {default_law!r}
PROCESSES = {processes}
DEFAULT_PROCESS = {default_process!r}
MEASUREMENTS: tuple[Measurement, ...] = ({measurements})
# The columns that any of them reads.
INPUTS: tuple[str, ...] = {inputs}
'''
_KEYWORDS = '''"""The keywords that the measurements add to the client's methods."""

from typing import Any, Literal, TypedDict

from numpy.typing import ArrayLike'''


def model_parts_module(model: Json) -> str:
    fields = model["properties"]
    return _PARTS.format(
        process=literal(fields["volatility"]["enum"]),
        mean=literal(fields["mean"]["enum"]),
        laws=tuple(fields["errors"]["enum"]),
        default_law=fields["errors"]["default"],
        processes=tuple(fields["volatility"]["enum"]),
        default_process=fields["volatility"]["default"],
        measurements="".join(f"{_measurement(name, fields)}," for name in _measured(fields)),
        inputs=_inputs(fields),
    )


def keywords_module(model: Json) -> str:
    fields = model["properties"]
    names, inputs = _measured(fields), _inputs(fields)
    switches = {name: f"{name}: {_annotation(fields[name])}" for name in names}
    aliases = {name: f"{name.title().replace('_', '')}Law" for name in names if _choices(fields[name])}
    classes = {
        "InputColumns": (
            "The measurements' columns. In a job, one that has its measurement's name may hold the model's field.",
            [f"{each}: ArrayLike" for each in inputs],
        ),
        "InputHeaders": ("Their headers or positions in a file.", [f"{each}_column: str | int" for each in inputs]),
        "MeasurementFields": ("The fields of a model that say whether it has each measurement.", [*switches.values()]),
        "MeasurementSettings": (
            "The fields of a model that say how it treats them.",
            [f"{key}: {_annotation(fields[key])}" for name in names for key in _settings(name, fields)],
        ),
        "MeasurementChoices": (
            "For a job: each measurement's law, and the field of one that has no column of its own name.",
            [f"{name}_law: {alias}" for name, alias in aliases.items()]
            + [line for name, line in switches.items() if name not in inputs],
        ),
    }
    sources = [class_of(f"{name}(TypedDict, total=False)", *parts) for name, parts in classes.items()]
    laws = "\n".join(f"{alias} = {literal(_choices(fields[name]))}" for name, alias in aliases.items())
    return "\n\n".join([_KEYWORDS, laws, *sources])


def _measurement(name: str, fields: Json) -> str:
    mark = fields[name][_MARK]
    arguments = [f"name={name!r}", f"label={mark['label']!r}", f"inputs={tuple(mark['inputs'])}"]
    if laws := _choices(fields[name]):
        arguments.append(f"laws={laws}")
    if settings := _settings(name, fields):
        arguments.append(f"settings=({''.join(f'{_setting(key, fields[key])},' for key in settings)})")
    if not mark.get("implied", True):
        arguments.append("is_implied=False")
    return f"Measurement({', '.join(arguments)})"


def _setting(name: str, schema: Json) -> str:
    description = schema.get("description", "")
    if schema.get("default") is not None:
        description += f" By default {schema['default']}."
    return f"Setting({name!r}, {_annotation(schema)}, {string(description)})"


def _measured(fields: Json) -> list[str]:
    return [name for name, schema in fields.items() if _MARK in schema]


def _inputs(fields: Json) -> tuple[str, ...]:
    return tuple(dict.fromkeys(each for name in _measured(fields) for each in fields[name][_MARK]["inputs"]))


def _settings(name: str, fields: Json) -> list[str]:
    return [key for key, schema in fields.items() if key.startswith(f"{name}_") and _MARK not in schema]


def _choices(schema: Json) -> tuple[str, ...]:
    return tuple(choice for each in alternatives(schema) for choice in each.get("enum", ()))


def _annotation(schema: Json) -> str:
    forms = [each for each in alternatives(schema) if each.get("type") != "null"]
    return " | ".join(literal(each["enum"]) if "enum" in each else SCALARS[each["type"]] for each in forms)
