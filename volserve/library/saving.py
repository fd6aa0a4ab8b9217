"""A library fit as one file: a bundle of the store's, with a JSON header and compressed arrays, and no pickle."""

import os
import zlib
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
from pydantic import TypeAdapter

from volserve.app.data.columns import by_key, from_keys
from volserve.app.data.dataset import DATA_BUNDLE, Dataset
from volserve.app.fits.storage import DRAWS_BUNDLE, PATH_BUNDLES, bundles_of
from volserve.app.outlook.storage import STATE_BUNDLE, state_from_bundle
from volserve.app.store.bundles import Bundle, pack, unpack
from volserve.client.connection import as_sent
from volserve.estimation.errors import InputError
from volserve.estimation.fitting import result as engine
from volserve.estimation.results import path_of
from volserve.library.fit import Fit
from volserve.library.source import Source
from volserve.library.updating import carried_on

FORMAT = 1
_ARRAYS = ("draws", "smoothed", "filtered", "_state", "positions")
_PLAIN: dict[str, Any] = {each.name: each.type for each in fields(engine.Fit) if each.name not in _ARRAYS}


def save(fit: Fit, path: str | os.PathLike[str]) -> None:
    """An updated fit is saved as the estimated one, with all the data."""
    estimated = fit._estimated or fit
    parts = bundles_of(estimated) | {DATA_BUNDLE: estimated._dataset.to_bundle(), "source": _as_bundle(fit._source)}
    arrays = {f"{part}/{name}": array for part, bundle in parts.items() for name, array in bundle.arrays.items()}
    attributes = {
        "library_fit": FORMAT,
        "fit": {
            name: TypeAdapter(kind).dump_python(getattr(estimated, name), mode="json") for name, kind in _PLAIN.items()
        },
        "request": as_sent({"all": estimated._request})["all"],
        "is_updated": fit._estimated is not None,
        "parts": {part: as_sent({"all": bundle.attributes})["all"] for part, bundle in parts.items()},
    }
    Path(path).expanduser().write_bytes(pack(Bundle(arrays, attributes, with_gaps=arrays)))


def load(path: str | os.PathLike[str]) -> Fit:
    """Open a fit that `Fit.save` wrote. Nothing in the file is run."""
    content = Path(path).expanduser().read_bytes()
    try:
        whole = unpack(content)
        version = whole.attributes["library_fit"]
    except (ValueError, KeyError, EOFError, OSError, TypeError, zlib.error, BadZipFile):
        raise InputError(f"{path} is no fit that `Fit.save` wrote, or it is damaged.") from None
    if version > FORMAT:
        raise InputError(f"{path} was saved by a newer volserve. Upgrade this installation.")
    told = whole.attributes
    parts = {part: Bundle(_within(whole.arrays, f"{part}/"), attributes) for part, attributes in told["parts"].items()}
    dataset, source = Dataset.from_bundle(parts[DATA_BUNDLE]), _as_source(parts["source"])
    found = engine.Fit(
        **{name: TypeAdapter(_PLAIN[name]).validate_python(value) for name, value in told["fit"].items()},
        **{name: path_of(parts[name].arrays) for name in PATH_BUNDLES},  # type: ignore[arg-type]
        draws=dict(parts[DRAWS_BUNDLE].arrays),
        _state=state_from_bundle(parts[STATE_BUNDLE], None),
        positions=dataset.sample.positions,
    )
    fit = Fit._of(found, source, dataset, told["request"])
    return (carried_on(fit, source) if told["is_updated"] else fit)._heeded()


def _as_bundle(source: Source) -> Bundle:
    terms = {name: value for name, value in vars(source).items() if name not in ("values", "columns")}
    return Bundle({"values": source.values, **by_key(source.columns)}, terms)


def _as_source(bundle: Bundle) -> Source:
    terms: dict[str, Any] = {**bundle.attributes, "adjustments": tuple(bundle.attributes["adjustments"])}
    return Source(values=bundle.arrays["values"], columns=from_keys(bundle.arrays), **terms)


def _within(arrays: Mapping[str, np.ndarray], prefix: str) -> dict[str, np.ndarray]:
    return {name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)}
