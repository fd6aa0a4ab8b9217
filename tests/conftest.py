"""Databases and running services, shared by the tests of the service."""

import secrets
import shutil
import signal
from contextlib import ExitStack
from functools import cache

import pytest
from hypothesis import HealthCheck
from hypothesis import settings as hypothesis_settings

from tests.support.deployments import Composed, Embedded
from tests.support.in_process import InProcess
from tests.support.servers import Postgres
from volserve.app.access.records import FIRST_TEAM
from volserve.app.jobs.store import JobStore
from volserve.app.settings import Settings
from volserve.app.store.database import open_database
from volserve.app.store.schema import migrate

hypothesis_settings.register_profile(
    "repeatable", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
hypothesis_settings.load_profile("repeatable")

DEPLOYMENTS = {"embedded": Embedded, "composed": Composed}
SLOWEST_FILES = (
    "tests/app/dashboard",
    "tests/docs",
    "tests/estimation/analyses/test_size_and_power",
    "tests/faults",
    "tests/volserve/test_installation",
    "tests/worker",
)


def pytest_configure(config):
    config.addinivalue_line("markers", "long(word): needs --long; with a word, only the cases whose id holds it do")
    # A shell makes its background commands ignore Ctrl-C, and the tests' own processes would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_addoption(parser):
    parser.addoption("--long", action="store_true", help="run the tests that are marked long as well")
    parser.addoption("--long-only", action="store_true", help="run only the tests that are marked long")
    parser.addoption("--fault-jobs", type=int, default=40, help="the jobs of each trial in tests/faults")
    parser.addoption("--fuzz-examples", type=int, default=4, help="Schemathesis's examples for each operation")


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    if not config.getoption("--long"):
        wanted = config.getoption("--long-only")
        config.hook.pytest_deselected(items=[item for item in items if is_long(item) != wanted])
        items[:] = [item for item in items if is_long(item) == wanted]
    for item in items:
        item.add_marker(pytest.mark.xdist_group(shared_deployment(item) or item.nodeid.partition("::")[0]))
    # The largest groups go first, so that the workers of a parallel run end together.
    items.sort(key=lambda item: not (shared_deployment(item) or item.nodeid.startswith(SLOWEST_FILES)))
    # Fuzzing leaves its deployment with a key and in any state, so nothing may follow it there.
    items.sort(key=lambda item: item.nodeid.startswith("tests/app/test_fuzzing"))


def shared_deployment(item):
    """A parallel run gives all its tests to one process, which alone then starts it."""
    if "started" not in item.fixturenames:
        return None
    return item.callspec.params["deployment_class"] if "deployment_class" in item.fixturenames else "embedded"


def is_long(item):
    case = item.name.partition("[")[2]
    return any(all(word in case for word in mark.args) for mark in item.iter_markers("long"))


@pytest.fixture(scope="session")
def kernel_cache(pytestconfig):
    return pytestconfig.cache.mkdir("kernels")


@pytest.fixture(scope="module")
def cache_home(tmp_path_factory, kernel_cache):
    """Leads the library to the kernels that the other tests use, and away from the user's own cache."""
    home = tmp_path_factory.mktemp("cache")
    (home / "volserve").mkdir()
    (home / "volserve" / "kernels").symlink_to(kernel_cache)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_DATA_HOME", str(home))
        patch.delenv("VOLSERVE_DATA_DIR", raising=False)
        yield home


@pytest.fixture(scope="session")
def postgres():
    server = Postgres()
    yield server
    server.remove()


@pytest.fixture(scope="session")
def migrated(tmp_path_factory):
    """Migrates a store of each kind once, for the tests to copy. It gives SQLite's file, or Postgres's database."""

    @cache
    def template(postgres):
        directory = tmp_path_factory.mktemp("template")
        engine = open_database(
            Settings(database_url=postgres and postgres.create_database("migrated"), data_dir=directory)
        )
        migrate(engine)
        engine.dispose()
        return "migrated" if postgres else directory / "volserve.sqlite3"

    return template


@pytest.fixture(params=["sqlite", "postgres"])
def empty_engine(request, tmp_path, migrated):
    """It has no tables, unless the test asks for `engine`."""
    postgres = request.getfixturevalue("postgres") if request.param == "postgres" else None
    name, template = f"test_{secrets.token_hex(6)}", migrated(postgres) if "engine" in request.fixturenames else None
    if template and not postgres:
        shutil.copy(template, tmp_path)
    url = postgres and postgres.create_database(name, template)
    engine = open_database(Settings(database_url=url, data_dir=tmp_path))
    yield engine
    engine.dispose()
    if postgres:
        postgres.drop_database(name)


@pytest.fixture
def engine(empty_engine):
    """A copy of a migrated store."""
    return empty_engine


@pytest.fixture
def store(engine):
    return JobStore(engine, FIRST_TEAM)


@pytest.fixture
def serve(engine, kernel_cache):
    """Makes the application with the given settings, on each database in turn."""
    return lambda **settings: InProcess(engine, kernel_cache, **settings)


@pytest.fixture(scope="session", params=DEPLOYMENTS)
def deployment_class(request):
    return DEPLOYMENTS[request.param]


@pytest.fixture(scope="session")
def started(tmp_path_factory, kernel_cache):
    """Starts each deployment once. A parametrised fixture would be started again for every file of tests."""
    with ExitStack() as stack:

        @cache
        def start(kind):
            deployment = stack.enter_context(
                kind(tmp_path_factory.mktemp("service"), kernel_cache, workers=1, webhook_hosts="127.0.0.1")
            )
            deployment.start()
            return deployment

        yield start


@pytest.fixture(scope="session")
def service(deployment_class, started):
    """Each deployment in turn, with default limits. Its single worker makes the order of jobs certain."""
    return started(deployment_class)


@pytest.fixture
def client(service):
    """Leaves no job behind to hold up the next test."""
    yield service.client
    for status in ("queued", "running"):
        for job in service.client.get("/v1/jobs", params={"status": status, "limit": 200}).json()["items"]:
            service.client.delete(f"/v1/jobs/{job['id']}")
