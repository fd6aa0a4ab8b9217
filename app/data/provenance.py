"""What a result records, beside its request, so that somebody else can repeat it."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

import numpy as np

from volserve import estimation
from volserve.app.data.columns import as_arrays
from volserve.app.data.dataset import Dataset
from volserve.app.data.schemas import Provenance
from volserve.estimation.numerics.arrays import Floats

_NUMERICAL_LIBRARIES = ("arch", "arviz-stats", "llvmlite", "numba", "numpy", "scipy")


def provenance_of(dataset: Dataset) -> Provenance:
    digest = hashlib.sha256(dataset.sample.returns.astype("<f8").tobytes())
    spans = {} if dataset.sample.spans is None else {"spans": dataset.sample.spans}
    for key, values in sorted((as_arrays(dataset.sample.columns) | spans).items()):
        # NaN has many spellings in bytes.
        digest.update(key.encode() + np.where(np.isnan(values), np.nan, values).astype("<f8").tobytes())
    return Provenance(data_sha256=digest.hexdigest(), engine_version=ENGINE_VERSION, libraries=_libraries())


def provenance_of_values(values: Floats, *further_libraries: str) -> Provenance:
    digest = hashlib.sha256(values.astype("<f8").tobytes()).hexdigest()
    libraries = _libraries() | {name: version(name) for name in further_libraries}
    return Provenance(data_sha256=digest, engine_version=ENGINE_VERSION, libraries=libraries)


def _source_digest() -> str:
    """Tells apart two builds of one version."""
    sources = sorted(Path(estimation.__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]


@cache
def _libraries() -> dict[str, str]:
    return {name: version(name) for name in _NUMERICAL_LIBRARIES}


# Read at import: an upgrade may replace the files under a worker that still runs the old code.
ENGINE_VERSION = f"{version('volserve')}+{_source_digest()}"
