"""A finished fit's stored form: a summary that polling reads, and bundles of arrays."""

from dataclasses import asdict
from typing import Any

from volserve.app.data.dataset import Dataset
from volserve.app.data.provenance import provenance_of
from volserve.app.fits.results import FitResult
from volserve.app.outlook.storage import STATE_BUNDLE, state_to_bundle
from volserve.app.store.bundles import Bundle
from volserve.estimation.fitting.result import Fit

DRAWS_BUNDLE = "draws"
PRUNED_BUNDLES = (DRAWS_BUNDLE, "smoothed", "filtered")


def summary_of(fit: Fit, dataset: Dataset) -> dict[str, Any]:
    fields = vars(fit) | dataset.describe() | {"provenance": provenance_of(dataset)}
    for measurement in fit._state.model.measurements:
        fields |= measurement.notes
    # Validated now, so that a result which could not be served fails its job instead of every later request.
    return FitResult.model_validate(fields, from_attributes=True).model_dump()


def bundles_of(fit: Fit) -> dict[str, Bundle]:
    """A path's bundle is named for its kind."""
    return {
        DRAWS_BUNDLE: Bundle(fit.draws),
        STATE_BUNDLE: state_to_bundle(fit._state),
        "smoothed": Bundle(asdict(fit.smoothed)),
        "filtered": Bundle(asdict(fit.filtered)),
    }
