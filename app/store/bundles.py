"""The stored form of arrays: a versioned JSON header, and their compressed bytes. Nothing is pickled.

Format 1 is an .npz archive, and is still read. Format 2 is `_MAGIC`, then one zlib stream that holds the header's
length, the header, and the arrays. An array's first bytes all come before its second bytes, and so on, since
neighbouring numbers differ least in their high bytes.
"""

import io
import json
import math
import zlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

FORMAT_VERSION = 2
_MAGIC, _LENGTH_BYTES = b"volserve", 4
_Arrays = Mapping[str, NDArray[Any]]


@dataclass(frozen=True)
class Shared:
    """Packed arrays that are stored once, and with which several bundles begin. They never change."""

    id: str
    content: bytes = field(repr=False)

    @cached_property
    def arrays(self) -> _Arrays:
        return unpack(self.content).arrays


@dataclass(frozen=True)
class Bundle:
    """Named arrays, with a few JSON values that describe them."""

    arrays: _Arrays
    attributes: Mapping[str, Any] = field(default_factory=dict)
    # The arrays in which NaN marks a missing value. In any other it is a fault.
    with_gaps: Collection[str] = ()
    # Whether a later bundle may want to begin with these arrays; and those that this one was read with, or resembles.
    is_shareable: bool = False
    shared: Shared | None = None


def pack(bundle: Bundle, shared_rows: Mapping[str, int] | None = None) -> bytes:
    """`shared_rows` says how many first rows of each array are left to the bundle's shared arrays."""
    described, planes = [], []
    for name, whole in bundle.arrays.items():
        if whole.dtype.hasobject:
            raise ValueError(f"The array {name} holds objects, which only a pickle could store.")
        if whole.dtype.kind == "f" and (np.isinf(whole) if name in bundle.with_gaps else ~np.isfinite(whole)).any():
            raise ValueError(f"The array {name} holds NaN or infinity.")
        rows = (shared_rows or {}).get(name, 0)
        array = whole[rows:] if rows else whole
        described.append({"name": name, "dtype": array.dtype.str, "shape": array.shape, "shared_rows": rows})
        planes.append(as_bytes(array).reshape(array.size, array.itemsize).T.tobytes())
    fields = {"version": FORMAT_VERSION, "arrays": described, "attributes": dict(bundle.attributes)}
    header = json.dumps(fields, allow_nan=False).encode()
    # Higher levels take longer and gain next to nothing on floats.
    return _MAGIC + zlib.compress(b"".join([len(header).to_bytes(_LENGTH_BYTES), header, *planes]), level=1)


def unpack(content: bytes, shared: Shared | None = None) -> Bundle:
    if not content.startswith(_MAGIC):
        return _unpack_archive(content)
    stream = zlib.decompress(content[len(_MAGIC) :])
    offset = _LENGTH_BYTES + int.from_bytes(stream[:_LENGTH_BYTES])
    header, arrays = _checked(json.loads(stream[_LENGTH_BYTES:offset]), FORMAT_VERSION), {}
    for each in header["arrays"]:
        name, dtype, size = each["name"], np.dtype(each["dtype"]), math.prod(each["shape"])
        planes = np.frombuffer(stream, np.uint8, size * dtype.itemsize, offset).reshape(dtype.itemsize, size)
        arrays[name], offset = planes.T.copy().view(dtype).reshape(each["shape"]), offset + planes.size
        if rows := each["shared_rows"]:
            if shared is None:
                raise ValueError(f"The array {name} lacks its shared rows.")
            arrays[name] = np.concatenate([shared.arrays[name][:rows], arrays[name]])
    return Bundle(arrays, header["attributes"], shared=shared)


def as_bytes(array: NDArray[Any]) -> NDArray[np.uint8]:
    return np.ascontiguousarray(array).reshape(-1).view(np.uint8)


def as_ascii(labels: NDArray[np.str_]) -> NDArray[np.bytes_]:
    """Dates take a quarter of the room as ASCII. NumPy's own conversion is many times slower."""
    return np.ascontiguousarray(labels).view(np.uint32).astype(np.uint8).view(f"S{labels.itemsize // 4}")


def as_text(labels: NDArray[np.bytes_]) -> NDArray[np.str_]:
    return as_bytes(labels).astype(np.uint32).view(f"U{labels.itemsize}")


def _unpack_archive(content: bytes) -> Bundle:
    with np.load(io.BytesIO(content), allow_pickle=False) as archive:
        header = _checked(json.loads(archive["header.json"]), 1)
        return Bundle({name: archive[name] for name in header["arrays"]}, header["attributes"])


def _checked(header: dict[str, Any], version: int) -> dict[str, Any]:
    if header["version"] != version:
        raise ValueError(f"Stored arrays have format {header['version']}; this release reads up to {FORMAT_VERSION}.")
    return header
