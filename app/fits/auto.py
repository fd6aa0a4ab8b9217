"""A request for the model `auto`, as the request that it becomes."""

from typing import Any, TypeVar

from volserve.app.data.columns import INPUTS
from volserve.app.fits.schemas import FitOptions, ModelledData
from volserve.app.jobs.records import MODEL_REASON
from volserve.app.models.schemas import Model
from volserve.estimation.data.sample import Sample
from volserve.estimation.fitting.recommending import recommend
from volserve.estimation.inference.methods import METHODS

_Request = TypeVar("_Request", bound=ModelledData)


def resolve_auto(body: _Request, sample: Sample, periods_per_year: float) -> tuple[_Request, dict[str, Any]]:
    """The request with a model and its priors, and what its job stores of the reason. Any other stays as it is."""
    if isinstance(body.model, Model):
        return body, {}
    posted = body.completed(Model())
    chosen = recommend(sample, periods_per_year, posted.regressors, posted.volatility_regressors)
    is_bayesian = body.method in METHODS and METHODS[body.method].bayesian
    priors = chosen.priors_with(body.priors, body.fixed, is_bayesian=is_bayesian)
    options = FitOptions.model_validate({"model": chosen.model.as_dict(), "priors": priors})
    # `auto` takes any measurement's data, and its reason names those that it leaves out.
    unread = dict.fromkeys(INPUTS.keys() - chosen.model.inputs)
    changed = {"model": options.model, "priors": options.priors, **unread}
    return body.model_copy(update=changed), {MODEL_REASON: chosen.reason}
