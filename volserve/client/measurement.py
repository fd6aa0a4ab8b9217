"""What the client and the commands know of a measurement of volatility, such as volume."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Setting:
    """A further field of the model, which says how the measurement is treated."""

    name: str
    annotation: Any
    description: str


@dataclass(frozen=True)
class Measurement:
    name: str
    """The model's field, which says whether the model has it."""
    label: str
    """Its name in a sentence."""
    inputs: tuple[str, ...]
    """The request's fields that hold its columns. A file names each in `<input>_column`."""
    laws: tuple[str, ...] = ()
    """What the model's field may hold in place of true. The first is the usual one."""
    settings: tuple[Setting, ...] = ()
    is_implied: bool = True
    """Whether a model has it wherever its columns are posted. If not, a file's are sent only where they are used."""
