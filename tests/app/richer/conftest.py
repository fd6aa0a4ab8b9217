import pytest

from tests.support.in_process import InProcess
from volserve.app.settings import Settings
from volserve.app.store.database import open_database
from volserve.app.store.schema import migrate


@pytest.fixture(scope="module")
def service(tmp_path_factory, kernel_cache):
    """In this process, and on SQLite alone: the columns are stored within bundles, which no database looks into."""
    engine = open_database(Settings(data_dir=tmp_path_factory.mktemp("store")))
    migrate(engine)
    yield InProcess(engine, kernel_cache)
    engine.dispose()


@pytest.fixture
def client(service):
    """Leaves no queued job for the next test to run."""
    client = service.client()
    yield client
    for job in client.get("/v1/jobs", params={"status": "queued", "limit": 200}).json()["items"]:
        client.delete(f"/v1/jobs/{job['id']}")
