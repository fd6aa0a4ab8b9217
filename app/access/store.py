"""The SQL of teams and keys. A revoked key's row stays, so that a store that has had keys never opens again."""

import secrets
from datetime import UTC, datetime

from sqlalchemy import Connection, Engine, exists, insert, inspect, select, update

from volserve.app.access.records import FIRST_TEAM, KEY_PREFIX, Key, Team, digest_of
from volserve.app.store.database import require_own_schema
from volserve.app.store.tables import api_keys, teams


def create_key(engine: Engine, team_name: str, *, is_read_only: bool = False) -> str:
    """Returns the secret, which is not stored. A team is made with its first key."""
    secret = KEY_PREFIX + secrets.token_hex(32)
    with engine.begin() as connection:
        # A write that changes nothing makes concurrent callers take turns.
        connection.execute(update(teams).where(teams.c.id == FIRST_TEAM).values(name=teams.c.name))
        known = _teams(connection)
        if team := named(known, team_name):
            team_id = team.id
        elif known[0].name is None:
            team_id = FIRST_TEAM
            connection.execute(update(teams).where(teams.c.id == team_id).values(name=team_name))
        else:
            team_id = known[-1].id + 1
            connection.execute(insert(teams).values(id=team_id, name=team_name))
        row = {"digest": digest_of(secret), "team_id": team_id, "is_read_only": is_read_only}
        connection.execute(insert(api_keys).values(**row, created_at=datetime.now(UTC)))
    return secret


def revoke_key(engine: Engine, key: Key) -> None:
    valid = (api_keys.c.digest == key.digest) & api_keys.c.revoked_at.is_(None)
    with engine.begin() as connection:
        connection.execute(update(api_keys).where(valid).values(revoked_at=datetime.now(UTC)))


def all_keys(engine: Engine) -> list[Key]:
    """Oldest first."""
    with engine.connect() as connection:
        require_own_schema(connection)
        rows = connection.execute(select(api_keys).order_by(api_keys.c.created_at)).all()
        owners = {team.id: team for team in _teams(connection)}
    return [Key(row.digest, owners[row.team_id], row.is_read_only, row.created_at, row.revoked_at) for row in rows]


def has_keys(engine: Engine) -> bool:
    """On a schema of any age."""
    with engine.connect() as connection:
        is_migrated = inspect(connection).has_table(api_keys.name)
        return is_migrated and bool(connection.scalar(select(exists().select_from(api_keys))))


def named_teams(engine: Engine) -> list[Team]:
    with engine.connect() as connection:
        return [team for team in _teams(connection) if team.name]


def set_limits(engine: Engine, team: Team) -> None:
    with engine.begin() as connection:
        connection.execute(update(teams).where(teams.c.id == team.id).values(team.own_limits))


def named(known: list[Team], name: str) -> Team | None:
    """Names that differ only in case are one name."""
    return next((team for team in known if team.name and team.name.casefold() == name.casefold()), None)


def _teams(connection: Connection) -> list[Team]:
    return [Team(*row) for row in connection.execute(select(teams).order_by(teams.c.id))]
