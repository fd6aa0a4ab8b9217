"""/v1/team: whose key this is, and its quotas."""

from volserve.app.context import CurrentContext
from volserve.app.http.routing import strict_router
from volserve.app.teams import service
from volserve.app.teams.schemas import Team

router = strict_router("/v1/team", "Health")


@router.get("")
def read_team(context: CurrentContext) -> Team:
    """Your team, whether your key may only read, and how much of each quota is used."""
    return service.describe(context)
