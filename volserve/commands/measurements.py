"""The options that each measurement adds to the commands."""

from collections.abc import Callable, Iterable, Iterator
from typing import Annotated, Any, Literal, NamedTuple, TypeVar

from typer import Option

from volserve.client.generated.model_parts import INPUTS, MEASUREMENTS

_Group = TypeVar("_Group", bound=type)


class Member(NamedTuple):
    """A field of a group of options."""

    name: str
    annotation: Any
    default: Any = None


def with_members(members: Iterable[Member]) -> Callable[[_Group], _Group]:
    """Adds fields to a class, after its own. It goes below `@dataclass`."""

    def add(group: _Group) -> _Group:
        for name, annotation, default in members:
            group.__annotations__ = group.__annotations__ | {name: annotation}
            setattr(group, name, default)
        return group

    return add


def input_columns() -> Iterator[Member]:
    """Such as --volume-column."""
    for name in INPUTS:
        option = Option(help=f"The header or position of the {name.replace('_', ' ')}.")
        yield Member(f"{name}_column", Annotated[str | None, option])


def switches() -> Iterator[Member]:
    """Such as --volume and --volume-law."""
    for each in MEASUREMENTS:
        option = Option(f"--{each.name.replace('_', '-')}", help=f"Let {each.label} measure the volatility too.")
        yield Member(each.name, Annotated[bool, option], False)
        if each.laws:
            law: Any = Literal[each.laws]
            yield Member(f"{each.name}_law", Annotated[law | None, Option(help="The same, with this law.")])


def settings() -> Iterator[Member]:
    """Such as --volume-trend."""
    for each in MEASUREMENTS:
        for setting in each.settings:
            option = Option(help=setting.description.replace("`", ""))
            yield Member(setting.name, Annotated[setting.annotation | None, option])
