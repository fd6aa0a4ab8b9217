"""Real callers and a real proxy, against a running service."""

import json
import os
import re
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import httpx
import pytest

from tests.support.deployments import Embedded
from tests.support.fits import QUICK, problem, run
from tests.support.processes import Process, environment, free_port, is_listening, program, require
from tests.support.series import rows

pytestmark = pytest.mark.long

NGINX = """daemon off; master_process off; pid nginx.pid; events {}
http {
    access_log off;
    client_body_temp_path t; proxy_temp_path t; fastcgi_temp_path t; uwsgi_temp_path t; scgi_temp_path t;
    server {
        listen 127.0.0.1:PORT;
        location /plain/ { proxy_pass SERVICE/; }
        location /risk/ { proxy_pass SERVICE/; proxy_http_version 1.1; proxy_set_header X-Forwarded-Prefix /risk; }
    }
}"""
GO_LIBRARIES = Path("/usr/share/gocode")


@pytest.fixture(scope="module")
def service(tmp_path_factory, kernel_cache):
    with Embedded(tmp_path_factory.mktemp("callers"), kernel_cache, workers=1, stall_seconds=1) as service:
        service.start()
        yield service


def connect(service, sent):
    connection = socket.create_connection(("127.0.0.1", service.port), timeout=60)
    connection.sendall(sent.encode())
    return connection


def upload_head(length):
    return f"POST /v1/series HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: {length}\r\n\r\n"


def test_a_post_that_offers_http2_keeps_its_body(service):
    command = [program("curl"), "--http2", "--silent", "--noproxy", "*", "--json", "@-", f"{service.url}/v1/series"]
    answer = subprocess.run(command, input=json.dumps(rows(0, 61)), capture_output=True, text=True, check=True)
    assert json.loads(answer.stdout)["observations"] == 60


def test_stalled_uploads_and_half_sent_heads_are_ended(service):
    with ExitStack() as stack:
        silent = [stack.enter_context(connect(service, sent)) for sent in ("", "GET /v1/jobs HTTP/1.1\r\nHo")]
        stalled = [stack.enter_context(connect(service, upload_head(30_000_000) + "date,")) for _ in range(30)]
        assert service.client.post("/v1/series", json=rows()).status_code == 201
        # Only a few get room for their bodies.
        assert {each.recv(12)[-3:] for each in stalled} == {b"408", b"429"}
        assert [each.recv(1) for each in silent] == [b"", b""]


def test_a_body_that_is_too_large_is_refused_before_it_is_sent(service):
    with connect(service, upload_head(10**9)) as connection:
        assert connection.recv(12) == b"HTTP/1.1 413"
    assert "limit" in problem(service.client.post("/v1/series", content=bytes(40_000_000)), 413)


def test_a_heavy_read_stops_when_its_caller_hangs_up(service):
    path = f"/v1/fits/{run(service.client, QUICK)['id']}/risk"
    with pytest.raises(httpx.ReadTimeout):
        service.client.get(path, params={"paths": 2**21, "horizon": 60}, timeout=0.5)

    def statuses():
        lines = [json.loads(line) for line in service.api.output.splitlines() if "/risk" in line]
        return [line["status"] for line in lines]

    assert service.api.wait_until(statuses) == [499]


def test_a_generated_go_client_compiles_and_fits(service, tmp_path):
    require(program("java") and (GO_LIBRARIES / "src/gopkg.in/validator.v2").is_dir(), "Go's validator")
    (tmp_path / "openapi.json").write_bytes(service.client.get("/openapi.json").content)
    generate = [Path(sys.executable).with_name("openapi-generator-cli"), "generate", "-i", "openapi.json", "-g", "go"]
    generate += ["-o", "src/volserve", "--package-name", "volserve", "--global-property", "apis,models,supportingFiles"]
    generate += ["--global-property", "apiTests=false,apiDocs=false,modelDocs=false"]
    variables = {
        "GO111MODULE": "off",
        "GOPATH": f"{tmp_path}{os.pathsep}{GO_LIBRARIES}",
        "GOCACHE": str(tmp_path / "c"),
    }
    fit = [program("go"), "run", Path(__file__).with_name("fit.go"), service.url]
    for command in (generate, fit):
        done = subprocess.run(
            command,
            input=json.dumps(QUICK["returns"]),
            cwd=tmp_path,
            env=environment(CGO_ENABLED="0", **variables),
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr[-3000:]
    job_id, seed, phi, var = done.stdout.split()
    job, risk = (service.client.get(f"/v1/fits/{job_id}{route}").json() for route in ("", "/risk"))
    assert int(seed) == job["request"]["seed"] == 2**40
    assert (float(phi), float(var)) == (job["result"]["parameters"]["phi"]["estimate"], risk["rows"][0]["var"])


def test_behind_nginx_a_keyless_service_refuses_and_one_with_keys_knows_its_path(service, tmp_path):
    """It is the last here, since it leaves the service with a key."""
    port = free_port()
    (tmp_path / "nginx.conf").write_text(NGINX.replace("PORT", str(port)).replace("SERVICE", service.url))
    nginx = Process([program("nginx"), "-p", tmp_path, "-c", "nginx.conf", "-e", "stderr"], tmp_path / "log")
    service.callback(nginx.kill)
    nginx.wait_until(lambda: is_listening(port))
    with httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False) as client:
        assert "nginx" in problem(client.get("/plain/v1/jobs"), 403)
        assert "proxy" in problem(client.get("/risk/v1/jobs"), 403)
        service.use_new_key()
        client.headers.update(service.credentials)
        made = client.post("/risk/v1/series", json=rows())
        assert client.get(made.headers["location"]).json()["id"] == made.json()["id"]
        assert client.get("/risk/openapi.json").json()["servers"] == [{"url": "/risk"}]
        for page in map(client.get, ("/plain/docs", "/plain/")):
            links = re.findall(r"""(?:src=|href=|url: )["']([^"'#]+)""", page.text)
            assert {client.get(page.url.join(each)).status_code for each in links} == {200}
