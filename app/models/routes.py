"""/v1/models: what can be estimated."""

from volserve.app.context import CurrentContext
from volserve.app.http.routing import strict_router
from volserve.app.models.schemas import Catalogue
from volserve.app.models.service import catalogue

router = strict_router("/v1/models", "Models")


@router.get("")
async def list_models(context: CurrentContext) -> Catalogue:
    """The shock laws, the parameters with their default priors, the methods, how they combine, and the limits."""
    return catalogue(context.limits)
