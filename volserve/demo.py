"""A first fit for a new user, made through the public API, on simulated returns."""

import json
import shlex
import time
from pathlib import Path
from typing import Any

import httpx
import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table

from volserve.estimation.forecast.simulation import simulate
from volserve.estimation.model.specification import Model

_TRUTH = {"mu": -0.2, "phi": 0.97, "sigma": 0.18, "rho": -0.5, "df": 10.0, "asymmetry": -0.1}
_OF_THE_RANGE = {
    "range_bias": -0.7,
    "range_sd": 0.55,
    "range_slope": 0.95,
    "range_on_sign": -0.15,
    "range_on_size": 0.7,
}
_LENGTH = 2500


def run_demo(url: str, data_dir: Path) -> None:
    console = Console(markup=False, highlight=False, soft_wrap=True)
    sample_file = data_dir / "simulated-sample.json"
    sample_file.write_text(json.dumps(_sample_request()))
    # A proxy that the environment names is no way to this machine.
    with httpx.Client(base_url=url, timeout=90, trust_env=False) as client:
        try:
            _wait_until_ready(client, console)
            jobs = client.get("/v1/jobs", params={"limit": 1})
            needs_key = jobs.status_code == httpx.codes.UNAUTHORIZED
            if not needs_key and not _json(jobs)["items"]:
                _show(_fit(client, sample_file), url, console)
        except httpx.HTTPError as error:
            console.print(f"The sample was not fitted: {error}")
            return
    console.print(f"\nThe dashboard is at {url}, and the API's pages at {url}/docs. Ctrl+C stops it.")
    console.print("To fit the simulated sample yourself, paste this into another terminal:\n")
    data = shlex.quote(f"@{sample_file}")
    key = ' -H "Authorization: Bearer $VOLSERVE_API_KEY"' * needs_key
    console.print(f"  curl '{url}/v1/fits?wait=60' -H 'Content-Type: application/json'{key} -d {data}\n")


def _sample_request() -> dict[str, Any]:
    model = Model("skew_t", leverage=True, range=True)
    found = simulate(model, _TRUTH | _OF_THE_RANGE, _LENGTH + 1, np.random.default_rng(1))
    bars = {"prices": 100 * np.exp(np.cumsum(found.returns) / 100), **{n: found.inputs[n] for n in ("high", "low")}}
    return {"model": "auto", **{name: values.round(4).tolist() for name, values in bars.items()}}


def _wait_until_ready(client: httpx.Client, console: Console) -> None:
    if not client.get("/health/ready").is_success:
        console.print("Waiting for a worker. The first start compiles the kernels, which takes about a minute.")
        while not client.get("/health/ready").is_success:
            time.sleep(0.2)


def _fit(client: httpx.Client, sample_file: Path) -> Any:
    job = _json(client.post("/v1/fits", json=json.loads(sample_file.read_text()) | {"seed": 1}))
    while job["status"] in ("queued", "running"):
        job = _json(client.get(f"/v1/fits/{job['id']}", params={"wait": 60}))
    return job


def _show(job: Any, url: str, console: Console) -> None:
    if job["result"] is None:
        console.print(f"The sample's fit ended as {job['status']}: see {url}/v1/fits/{job['id']}")
        return
    table = Table(box=box.SIMPLE_HEAD)
    for heading in ("parameter", "true value", "estimate", "sd", "95% interval"):
        table.add_column(heading, justify="right")
    for name in _TRUTH:
        row = job["result"]["parameters"][name]
        interval = f"{row['lower']:.3f} to {row['upper']:.3f}"
        table.add_row(name, f"{_TRUTH[name]:.3f}", f"{row['estimate']:.3f}", f"{row['sd']:.3f}", interval)
    console.print(f"\nA fit of {_LENGTH:,} simulated daily bars (not market data), with the model `auto`:")
    console.print(table)
    console.print(job["model_reason"])
    for warning in job["result"]["warnings"]:
        console.print(f"Warning: {warning['message']}")
    console.print(f"In the dashboard: {url}/#/fits/{job['id']}")
    console.print(f"Its volatility path: {url}/v1/fits/{job['id']}/volatility?format=csv")
    console.print(f"Its VaR and expected shortfall: {url}/v1/fits/{job['id']}/risk?horizon=1&horizon=10")


def _json(response: httpx.Response) -> Any:
    return response.raise_for_status().json()
