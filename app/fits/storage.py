"""A finished fit's stored form: a summary that polling reads, and bundles of arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from volserve.app.data.dataset import DATA_BUNDLE, Dataset
from volserve.app.data.provenance import provenance_of
from volserve.app.fits.results import FitResult
from volserve.app.outlook.storage import STATE_BUNDLE, state_to_bundle
from volserve.app.store.bundles import Bundle
from volserve.estimation.fitting.result import Fit
from volserve.estimation.numerics.arrays import Floats, Integers

DRAWS_BUNDLE, PATH_BUNDLES = "draws", ("smoothed", "filtered")
# What a scheduled fit was told of its start.
START_BUNDLE = "start"
# In a warm fit's draws, beside the chains from which it chose them.
_RESAMPLED = "resampled"


def start_name(name: str) -> str:
    """That of a fit's copy of an earlier fit's bundle."""
    return f"{START_BUNDLE}-{name}"


# A cold fit's bundles, which each warm fit after it keeps a copy of.
HANDED_ON = (DATA_BUNDLE, STATE_BUNDLE, DRAWS_BUNDLE, *PATH_BUNDLES)
PRUNED_BUNDLES = (DRAWS_BUNDLE, *PATH_BUNDLES, START_BUNDLE, *map(start_name, HANDED_ON))


def summary_of(fit: Fit, dataset: Dataset, start: Mapping[str, Any]) -> dict[str, Any]:
    fields = vars(fit) | dataset.describe() | {"provenance": provenance_of(dataset), "start": start}
    for measurement in fit._state.model.measurements:
        fields |= measurement.notes
    # Validated now, so that a result which could not be served fails its job instead of every later request.
    return FitResult.model_validate(fields, from_attributes=True).model_dump()


def bundles_of(fit: Fit) -> dict[str, Bundle]:
    """A path's bundle is named for its kind."""
    return {
        DRAWS_BUNDLE: Bundle(fit.draws),
        STATE_BUNDLE: state_to_bundle(fit._state),
        "smoothed": Bundle(vars(fit.smoothed)),
        "filtered": Bundle(vars(fit.filtered)),
    }


def resampled_draws(sampled: Mapping[str, Floats], places: Integers) -> Bundle:
    """A warm fit's draws. Each place is stored as its distance from the draw's own, which is small."""
    return Bundle({**sampled, _RESAMPLED: (places - np.arange(places.shape[1])).astype(np.int32)})


def draws_of(bundle: Bundle) -> dict[str, Floats]:
    """By parameter, a row for each chain."""
    sampled = dict(bundle.arrays)
    if (distances := sampled.pop(_RESAMPLED, None)) is None:
        return sampled
    places = distances + np.arange(distances.shape[1])
    return {name: np.take_along_axis(each, places, axis=1) for name, each in sampled.items()}
