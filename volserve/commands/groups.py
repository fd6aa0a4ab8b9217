"""Lets commands share options: a parameter that is a dataclass stands for its fields."""

import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from functools import wraps
from typing import Any


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    own = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {each.name: each.annotation for each in own if is_dataclass(each.annotation)}
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}
    expanded = [
        member.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for each in own
        for member in (members[each.name].values() if each.name in groups else [each])
    ]

    @wraps(command)
    def run(**values: Any) -> None:
        made = {name: group(**{field: values.pop(field) for field in members[name]}) for name, group in groups.items()}
        command(**made, **values)

    run.__signature__ = inspect.Signature(expanded)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in expanded}
    return run
