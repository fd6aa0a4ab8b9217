"""The stored form of arrays: a compressed .npz archive with a versioned JSON header. Nothing is pickled."""

import io
import json
import zipfile
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

FORMAT_VERSION = 1
_HEADER = "header.json"


@dataclass(frozen=True)
class Bundle:
    """Named arrays, with a few JSON values that describe them."""

    arrays: Mapping[str, NDArray[Any]]
    attributes: Mapping[str, Any] = field(default_factory=dict)
    # The arrays in which NaN marks a missing value. In any other it is a fault.
    with_gaps: Collection[str] = ()


def pack(bundle: Bundle) -> bytes:
    header = {"version": FORMAT_VERSION, "arrays": list(bundle.arrays), "attributes": dict(bundle.attributes)}
    buffer = io.BytesIO()
    # Higher levels take longer and gain next to nothing on floats.
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(_HEADER, json.dumps(header, allow_nan=False))
        for name, array in bundle.arrays.items():
            if array.dtype.kind == "f" and (np.isinf(array) if name in bundle.with_gaps else ~np.isfinite(array)).any():
                raise ValueError(f"The array {name} holds NaN or infinity.")
            with archive.open(f"{name}.npy", "w") as member:
                np.save(member, array, allow_pickle=False)
    return buffer.getvalue()


def unpack(content: bytes) -> Bundle:
    with np.load(io.BytesIO(content), allow_pickle=False) as archive:
        header = json.loads(archive[_HEADER])
        if header["version"] != FORMAT_VERSION:
            raise ValueError(f"Stored arrays have format {header['version']}; this release reads {FORMAT_VERSION}.")
        return Bundle({name: archive[name] for name in header["arrays"]}, header["attributes"])
