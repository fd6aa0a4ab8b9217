"""What a version stored opens, whole, in every later one. Each sample was written by its own version's code."""

import json
import lzma
import re
from datetime import UTC, datetime

import pytest
from alembic.script import ScriptDirectory
from sqlalchemy import MetaData, create_engine, insert, select

from tests.promises.record import STORES
from tests.support.in_process import InProcess
from tests.support.series import get, rows
from volserve.app.store.database import is_postgres
from volserve.app.store.schema import alembic_config, migrate

REVISIONS = [script.revision for script in ScriptDirectory.from_config(alembic_config()).walk_revisions()]
# These are worked out anew on each request, so their last digits depend on the processor.
COMPUTED = re.compile(r"/(forecast|risk|diagnostics|option-inputs|covariance|factor)")


def load_sample(engine, revision, directory):
    file = directory / ("sample" if is_postgres(engine) else "volserve.sqlite3")
    file.write_bytes(lzma.decompress((STORES / f"{revision}.sqlite3.xz").read_bytes()))
    if not is_postgres(engine):
        return
    migrate(engine, revision)
    sample, sources, targets = create_engine(f"sqlite:///{file}"), MetaData(), MetaData()
    sources.reflect(sample), targets.reflect(engine)
    with sample.connect() as source, engine.begin() as target:
        for table in targets.sorted_tables:
            target.execute(table.delete())
            for row in source.execute(select(sources.tables[table.name])):
                values = {name: in_utc(value) for name, value in row._asdict().items() if value is not None}
                target.execute(insert(table).values(values))
    sample.dispose()


def in_utc(value):
    return value.replace(tzinfo=UTC) if isinstance(value, datetime) else value


def assert_holds(found, recorded, tolerance, place):
    """Later versions may add fields."""
    if isinstance(recorded, dict):
        for name, value in recorded.items():
            assert_holds(found[name], value, tolerance, f"{place} {name}")
    elif isinstance(recorded, list):
        for each, value in zip(found, recorded, strict=True):
            assert_holds(each, value, tolerance, place)
    elif isinstance(recorded, float) and tolerance:
        assert found == pytest.approx(recorded, rel=tolerance, abs=tolerance / 10), place
    elif not place.endswith(" message") or not tolerance:
        assert found == recorded, place


@pytest.mark.long("postgres")
@pytest.mark.parametrize("revision", REVISIONS)
def test_a_store_of_every_version_opens_whole(empty_engine, revision, tmp_path, kernel_cache, pytestconfig):
    recorded = json.loads(lzma.decompress((STORES / f"{revision}.json.xz").read_bytes()))
    load_sample(empty_engine, revision, tmp_path)
    migrate(empty_engine)
    service = InProcess(empty_engine, kernel_cache)
    client = service.client()
    client.headers.update(recorded["headers"])
    for route, answer in recorded["answers"].items():
        assert_holds(get(client, route), answer, 1e-3 if COMPUTED.search(route) else 0, route)

    # Simulated prices differ in their last bits from one processor to another, so the stored ones are sent.
    keyed = next(job for job in get(client, "/v1/fits")["items"] if job["request"]["method"] == "ml")
    body = rows(0, 121) | {"method": "ml"}
    body["prices"][1:] = get(client, f"/v1/fits/{keyed['id']}/returns")["prices"]
    retry = get(client, "/v1/fits", "POST", json=body, headers={"Idempotency-Key": "recorded"})
    assert f"/v1/fits/{retry['id']}" in recorded["answers"]

    [(job_id, parameters)] = recorded["unfinished"].items()
    assert get(client, f"/v1/fits/{job_id}")["status"] == "queued"
    # Finishing it takes most of the time, so by default Postgres does that only for the oldest store.
    if is_postgres(empty_engine) and revision != REVISIONS[-1] and not pytestconfig.getoption("--long"):
        return
    service.work()
    for name, found in get(client, f"/v1/fits/{job_id}")["result"]["parameters"].items():
        assert found["estimate"] == pytest.approx(parameters[name]["estimate"], abs=6 * found["mcse"])
