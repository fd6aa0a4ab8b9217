"""Schemathesis on the OpenAPI document, with real resources behind its ids. `make fuzz` runs the long form."""

import subprocess

import pytest

from tests.support.processes import environment, wait_until
from tests.support.receivers import Receiver
from tests.support.resources import make_one_of_each
from tests.support.series import get

# Statuses are not checked against the document: the HTTP server itself answers a URL of over 64 kB, with a plain 400.
CHECKS = "not_a_server_error,content_type_conformance,response_schema_conformance"


def configuration(ids, receiver):
    lines = ["[parameters]", '"query.wait" = 0', f'"query.from_fit" = "{ids["fits"]}"']
    # Nothing may be posted to a port that the fuzzer has made up.
    lines += [f'"body.series_id" = "{ids["series"]}"', f'"body.url" = "{receiver.url}"']
    for name, own in ids.items():
        lines += [
            "[[operations]]",
            f'include-path-regex = "^/v1/{name}/.id"',
            f'parameters = {{ "path.id" = "{own}" }}',
        ]
    return "\n".join(lines)


@pytest.mark.long
def test_no_request_gets_a_500_or_an_answer_of_another_shape(service, client, tmp_path, pytestconfig):
    def work():
        wait_until(lambda: all(job["finished_at"] for job in get(service.client, "/v1/jobs")["items"]), 180)

    service.use_new_key()
    receiver = service.enter_context(Receiver())
    ids = make_one_of_each(service.client, work, receiver.url)
    (tmp_path / "schemathesis.toml").write_text(configuration(ids, receiver))
    examples = pytestconfig.getoption("--fuzz-examples")
    phases = "examples,fuzzing" + ",coverage" * (examples > 50)
    command = ["schemathesis", "run", f"{service.url}/openapi.json", "--checks", CHECKS, "--phases", phases]
    command += ["--max-examples", str(examples), "--seed", "1", "--suppress-health-check", "all", "--no-color"]
    # Deleting would leave the other operations nothing to work on.
    command += ["--exclude-method", "DELETE", "--request-timeout", "120", "--generation-database", "none"]
    command += [f"--header={name}: {value}" for name, value in service.credentials.items()]
    found = subprocess.run(command, cwd=tmp_path, env=environment(no_proxy="*"), capture_output=True, text=True)
    print(found.stdout)
    # The service outlives the test, and must not go on running these.
    for schedule in get(client, "/v1/schedules?limit=200")["items"]:
        client.delete(f"/v1/schedules/{schedule['id']}")
    assert found.returncode == 0, found.stderr
    assert "Traceback" not in service.api.output
