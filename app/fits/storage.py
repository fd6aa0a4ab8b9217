"""A finished fit's stored form: a summary that polling reads, and bundles of arrays."""

from dataclasses import asdict
from typing import Any

from app.data.dataset import Dataset
from app.fits.results import FitResult
from app.store.bundles import Bundle
from estimation.results import Fit

DRAWS_BUNDLE = "draws"


def summary_of(fit: Fit, dataset: Dataset) -> dict[str, Any]:
    dates = dataset.dates
    about_the_data = {
        "first_date": None if dates is None else str(dates[0]),
        "last_date": None if dates is None else str(dates[-1]),
        "periods_per_year": dataset.periods_per_year,
        "unit_assumed": dataset.sample.unit_assumed,
    }
    # Validated now, so that a result which could not be served fails its job instead of every later request.
    return FitResult.model_validate(vars(fit) | about_the_data, from_attributes=True).model_dump()


def bundles_of(fit: Fit) -> dict[str, Bundle]:
    """A path's bundle is named for its kind."""
    return {
        DRAWS_BUNDLE: Bundle(fit.draws),
        "smoothed": Bundle(asdict(fit.smoothed)),
        "filtered": Bundle(asdict(fit.filtered)),
    }
