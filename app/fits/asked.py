"""A fit's data options and priors as they were sent. Its stored request fills their defaults in from the data."""

import math
from collections.abc import Mapping
from typing import Any

from volserve.app.data.dataset import Dataset
from volserve.app.data.dates import read_dates
from volserve.app.data.frequency import TRADING_DAYS, infer_periods_per_year
from volserve.app.data.schemas import DataRequest, Prefiltering
from volserve.app.store.bundles import Bundle
from volserve.estimation.fitting.recommending import AUTO
from volserve.estimation.model.default_priors import scales_of
from volserve.estimation.model.specification import Model

ASKED_BUNDLE = "asked"
_DATA_OPTIONS = {*DataRequest.model_fields, *Prefiltering.model_fields}


def asked_inputs(body: DataRequest, priors: Mapping[str, Any]) -> dict[str, Bundle]:
    """Only a stored series' fit can be made again. Its request has no values, so this holds options alone."""
    if body.series_id is None:
        return {}
    fields = body.model_dump(mode="json", include=_DATA_OPTIONS) | {"priors": dict(priors)}
    # A refit chooses again, since the series may have grown or gained its bars.
    return {ASKED_BUNDLE: Bundle({}, fields | ({"model": AUTO} if getattr(body, "model", None) == AUTO else {}))}


def presumably_asked(request: Mapping[str, Any], seen: Dataset, declared_periods: float | None) -> dict[str, Any]:
    """For a fit of the first release, which kept no record. A value that its data would give is taken as a default.

    `prefilter_lags` stays, since only the residuals were stored.
    """
    defaults = {name: prior.as_dict() for name, prior in scales_of(seen.sample, Model(**request["model"])).items()}
    priors = {name: prior for name, prior in request["priors"].items() if not _is_same(prior, defaults.get(name, {}))}
    inferred = TRADING_DAYS if seen.dates is None else infer_periods_per_year(read_dates(seen.dates.tolist()))
    periods = request["periods_per_year"]
    return {"priors": priors, "periods_per_year": None if periods in (inferred, declared_periods) else periods}


def _is_same(prior: Mapping[str, Any], default: Mapping[str, Any]) -> bool:
    """The last bits differ from one processor to another."""
    return prior["family"] == default.get("family") and all(
        math.isclose(prior[name], default[name], abs_tol=1e-9) for name in prior if name != "family"
    )
