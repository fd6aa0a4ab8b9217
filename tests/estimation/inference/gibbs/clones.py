"""The samplers' kernels as plain Python, from their own source, so that a test can drop a term without compiling."""

import builtins
import importlib.util
from pathlib import Path
from types import ModuleType, SimpleNamespace

import numpy as np

from volserve.estimation.inference.gibbs.kernels.state import LANES


def _store(array, index, vector):
    array.reshape(-1)[index : index + LANES] = vector


class _Vector(np.ndarray):
    def __iadd__(self, other):
        """A compiled vector is a value, which no alias can change."""
        return self + other


KERNELS = "volserve.estimation.inference.gibbs.kernels"
# What they call from other layers.
CALLED = (
    *(f"volserve.estimation.filters.{name}" for name in ("kalman", "kalman_smoother", "log_square_mixtures")),
    "volserve.estimation.numerics.gamma_tail",
)
STAND_INS = {
    "volserve.estimation.numerics.compiled": SimpleNamespace(
        **dict.fromkeys(("kernel", "subroutine", "inlined"), lambda each: each)
    ),
    "volserve.estimation.numerics": SimpleNamespace(
        simd=SimpleNamespace(
            load=lambda array, index: array[index : index + LANES].copy().view(_Vector),
            store=_store,
            zeros=lambda _: np.zeros(LANES).view(_Vector),
            total=lambda vector: float(vector.sum()),
            largest=lambda vector: float(vector.max()),
            exp2=np.exp2,
            minimum=np.minimum,
            maximum=np.maximum,
        )
    ),
}


def clone(name, edited=None, old="", new=""):
    """The module `name` of the kernels, with `old` replaced in the module `edited`."""
    modules = dict(STAND_INS)

    def load(full_name):
        if full_name not in modules:
            source = Path(importlib.util.find_spec(full_name).origin).read_text()
            if full_name.rpartition(".")[2] == edited:
                assert source.count(old) == 1, f"{edited} no longer holds {old!r} once"
                source = source.replace(old, new)
            module = modules[full_name] = ModuleType(full_name)
            module.__builtins__ = vars(builtins) | {"__import__": redirect}
            exec(compile(source, full_name, "exec"), vars(module))
        return modules[full_name]

    def redirect(wanted, scope=None, local=None, names=(), level=0):
        if wanted == KERNELS:
            return SimpleNamespace(**{each: load(f"{wanted}.{each}") for each in names})
        if wanted in modules or wanted in CALLED or wanted.startswith(KERNELS):
            return load(wanted)
        return __import__(wanted, scope, local, names, level)

    return load(f"{KERNELS}.{name}")
