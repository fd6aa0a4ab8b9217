"""Runs every example of the README and the docs as it is written, apart from the addresses."""

import json
import os
import re
import shutil

import numpy as np
import pandas as pd
import pytest

from tests.support.columns import VOLUME, W, X
from tests.support.deployments import Embedded
from tests.support.fits import TRUTH, business_days, run, simulated_returns
from tests.support.processes import ROOT, Process, environment, free_port, require
from tests.support.series import DATES, PRICES, create_series, get
from tests.support.servers import Postgres, Redis

PAGES = {path.name: path.read_text() for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
# `make run` has a test of its own, and `make test` is this. The compose file's commands run as plain processes.
RUN_ELSEWHERE = ("make ", "docker ")
# A reader would leave these running in other terminals. The studies take too long, and only parse their arguments.
PRELUDE = """
set -euo pipefail
volserve() {
  case $1 in
    serve) local port=$((FREE_PORT)); FREE_PORT=$SECOND_PORT
           command volserve "$@" --port $port &
           until command curl -s 127.0.0.1:$port/health/live; do kill -0 $!; sleep 0.2; done ;;
    worker|scheduler) command volserve "$@" & ;;
    *) command volserve "$@" ;;
  esac
}
curl() { command curl --silent --fail-with-body "$@"; }
study() { (cd "$CHECKOUT" && python "$@" --help); }
"""


def blocks(page, *languages):
    found = re.findall(r"^```(\w*)\n(.*?)^```", PAGES[page], re.MULTILINE | re.DOTALL)
    return [(kind, code) for kind, code in found if kind in languages or not languages]


def as_script(page):
    """The page's Python blocks follow its shell blocks, as one program."""
    shell = [code for _, code in blocks(page, "sh") if not code.startswith(RUN_ELSEWHERE)]
    python = [code for _, code in blocks(page, "python")]
    if page == "peers.md":
        python += re.findall(r"^\| .* \| `(.*)` \|$", PAGES[page], re.MULTILINE)
        assert len(python) == 1 + len(re.findall(r"^\| ", PAGES[page], re.MULTILINE)) - 6
    program = "\n".join(python)
    return "".join(shell).replace(".venv/bin/python", "study") + (
        f"python - <<'END'\n{program}\nEND\n" if python else ""
    )


@pytest.fixture(scope="module")
def service(tmp_path_factory, kernel_cache):
    with Embedded(tmp_path_factory.mktemp("docs"), kernel_cache, workers=1, webhook_hosts="127.0.0.1") as deployment:
        deployment.start()
        yield deployment


@pytest.fixture
def desk(tmp_path, kernel_cache):
    """A directory with the files that the examples speak of."""
    require(all(map(shutil.which, ["bash", "curl", "jq", "sqlite3"])), "bash, curl, jq or sqlite3")
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "kernels").symlink_to(kernel_cache)
    price, long = 100.0, ["date,close"]
    for date, move in zip(business_days(1200), simulated_returns(1200), strict=True):
        long.append(f"{date},{(price := price * (1 + move / 100))}")
    book = ["date,A,B", *(f"{date},{each},{1e4 / each}" for date, each in zip(DATES, PRICES, strict=True))]
    files = {"prices.csv": long, "SPY.csv": long, "history.csv": book[:-1], "closes.csv": [book[0], book[-1]]}
    for name, lines in files.items():
        (tmp_path / name).write_text("\n".join(lines) + "\n")
    walks = 5 * np.exp(0.01 * np.random.default_rng(1).standard_normal((80, 5)).cumsum(axis=0))
    macro, curve = ["realgdp", "realcons", "realinv", "realgovt", "realint"], ["y1", "y2", "y3", "y5", "y10"]
    for name, columns in {"us_macro_quarterly": macro, "us_treasury_cmt_daily": curve}.items():
        dates = pd.bdate_range("2020-01-01", periods=len(walks), name="date")
        pd.DataFrame(walks + np.arange(5), dates, columns).to_csv(tmp_path / f"{name}.csv")
    return tmp_path


def follow(script, desk, port, **variables):
    own = {"VOLSERVE_DATA_DIR": str(desk / "data"), "CHECKOUT": str(ROOT)}
    own |= {"FREE_PORT": str(port), "SECOND_PORT": str(free_port()), "no_proxy": "127.0.0.1", "MPLBACKEND": "agg"}
    own |= {"VOLSERVE_WORKERS": "1"}
    text = PRELUDE + script.replace("127.0.0.1:8000", f"127.0.0.1:{port}")
    reader = Process(["bash", "-c", text], desk / "log", cwd=desk, env=environment(**own | variables))
    try:
        assert reader.popen.wait(600) == 0, reader.output[-3000:]
    finally:
        reader.kill()
    return reader.output


ON_THEIR_OWN = ("tutorial.md", "access.md", "deployment.md")


def test_every_block_is_of_a_kind_that_is_run():
    assert {kind for page in PAGES for kind, _ in blocks(page)} == {"sh", "python", "json"}
    assert {page for page in PAGES if blocks(page, "json")} == {"api.md", "papers.md", "risk.md"}


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=() if page == "README.md" else pytest.mark.long)
        for page in PAGES
        if page not in ON_THEIR_OWN and blocks(page, "sh", "python")
    ],
)
def test_a_pages_examples_run(page, service, desk):
    assert "Traceback" not in follow(as_script(page), desk, service.port, VOLSERVE_URL=service.url)


@pytest.mark.long
def test_the_tutorial_takes_a_desk_from_a_file_to_a_nightly_report(desk):
    output = follow(as_script("tutorial.md"), desk, free_port())
    assert "The most probable model is t with leverage" in output
    assert "Series: 3 appended." in output
    assert (desk / "report.csv").read_text().count("succeeded") == 3
    assert all((desk / name).read_bytes().startswith(b"\x89PNG") for name in ("fit.png", "backtest.png"))


@pytest.mark.long
def test_the_examples_of_keys_run(desk):
    assert '{"items":[]' in follow("volserve serve\n" + as_script("access.md"), desk, free_port())


@pytest.mark.long
def test_the_examples_of_deployment_run(desk):
    postgres, redis = Postgres(), Redis(desk)
    try:
        script = as_script("deployment.md").replace("redis://localhost:6379/0", redis.url)
        for name in ("volserve", "restored"):
            script = script.replace(f"postgresql://volserve@localhost/{name}", postgres.create_database(name))
        path = os.pathsep.join(map(str, [environment()["PATH"], postgres.programs]))
        follow(script, desk, free_port(), PATH=path)
    finally:
        postgres.remove()
        redis.process.kill()
    assert (desk / "restored" / "volserve.sqlite3").stat().st_size > 0


def test_the_json_examples_are_requests_and_answers_of_the_api(service):
    client, (_, series) = service.client, create_series(service.client)
    [(_, fits)], [(_, pricing)] = (blocks(page, "json") for page in ("papers.md", "risk.md"))
    richer, future, refusal = (json.loads(code) for _, code in blocks("api.md", "json"))
    assert client.post("/v1/fits", json={"modle": {}}).json() == refusal
    for line in fits.replace("ID", series["id"]).splitlines():
        assert run(client, json.loads(line))["status"] == "succeeded"
    # The example's three rows stand for many.
    longer = {name: [*richer[name], *more[3:]] for name, more in {"returns": X, "volume": VOLUME}.items()}
    longer |= {name: dict.fromkeys(richer[name], W) for name in ("regressors", "volatility_regressors")}
    fit = run(client, richer | longer | {"dates": DATES, "method": "ml", "fixed": TRUTH})
    assert len(get(client, f"/v1/fits/{fit['id']}/risk?horizon=2", "POST", json=future)["rows"]) == 1
    fit = run(client, {"series_id": series["id"]})
    assert len(client.post(f"/v1/fits/{fit['id']}/option-prices", json=json.loads(pricing)).json()["rows"]) == 2


def test_every_link_between_pages_leads_to_a_file_and_a_heading():
    for page, text in PAGES.items():
        folder = ROOT if page == "README.md" else ROOT / "docs"
        for target, _, anchor in (each.partition("#") for each in re.findall(r"\]\((?!http)([^)]+)\)", text)):
            path = folder / (target or page)
            assert path.exists(), (page, target)
            if anchor:
                titles = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in titles], (
                    page,
                    anchor,
                )
