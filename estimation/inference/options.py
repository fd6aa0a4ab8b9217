"""The settings that only one method or sampler has."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral

from volserve.estimation.errors import InputError
from volserve.estimation.inference.problem import Plan


@dataclass(frozen=True)
class MethodOption:
    """One entry of a request's `options`: its default, and the values that it may take."""

    name: str
    description: str
    default: int | str | Callable[[Plan], int]
    choices: tuple[int | str, ...] = ()
    # The whole numbers that it takes besides, ends included.
    span: tuple[int, int] | None = None
    # The shock laws under which it means nothing.
    not_for: tuple[str, ...] = ()

    def checked(self, value: object) -> int | str:
        """Return the value if this option allows it, and raise InputError if not."""
        if isinstance(value, str) and value in self.choices:
            return value
        if isinstance(value, Integral) and not isinstance(value, bool):
            number = int(value)
            if number in self.choices or (self.span and self.span[0] <= number <= self.span[1]):
                return number
        allowed = [*map(str, self.choices)]
        allowed += [f"a whole number from {self.span[0]:,} to {self.span[1]:,}"] if self.span else []
        raise InputError(f"`options.{self.name}` must be {' or '.join(allowed)}, not {value!r:.40}.")


def resolve_options(plan: Plan, offered: Sequence[MethodOption], given: Mapping[str, object]) -> dict[str, int | str]:
    """The value of each option on offer: the given one, once checked, or else its default."""
    known = {option.name: option for option in offered if plan.model.errors not in option.not_for}
    for name in given:
        if name not in known:
            remedy = f"It takes {', '.join(known)}" if known else "Remove it"
            raise InputError(
                f"`options` names {name!r:.40}, which {plan.sampler or plan.method} does not have for "
                f"{plan.model.errors} errors. {remedy}."
            )
    defaults = {name: each.default(plan) if callable(each.default) else each.default for name, each in known.items()}
    return defaults | {name: known[name].checked(value) for name, value in given.items()}
