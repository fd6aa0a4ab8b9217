"""Estimate stochastic-volatility models. The names in `__all__` are the whole public Python interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from estimation.errors import EstimationError, InputError
    from estimation.results import Fit
    from volserve.library import fit, simulate

    __version__: str

__all__ = ["EstimationError", "Fit", "InputError", "__version__", "fit", "simulate"]

# Loaded on first use, so that the command line does not pay for importing numba.
_HOMES = {
    "EstimationError": "estimation.errors",
    "Fit": "estimation.results",
    "InputError": "estimation.errors",
    "fit": "volserve.library",
    "simulate": "volserve.library",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("volserve")
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'volserve' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
