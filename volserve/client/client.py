"""The way in: an address, a key, and the kinds of request that estimate."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, Self, TypeVar, Unpack

import httpx

from volserve.client.analyses import AnalysisJob, columns_of
from volserve.client.cells import iso_day
from volserve.client.columns import refuse_columns
from volserve.client.connection import Connection, given
from volserve.client.inputs import Data, File, file_content, take_data
from volserve.client.jobs import Job
from volserve.client.joint import JointBacktestJob, JointFitJob, joint_request
from volserve.client.kinds import BacktestJob, ComparisonJob, FitJob, Jobs
from volserve.client.ledger import Ledger
from volserve.client.models import fields_of, model_named, read_file, with_model
from volserve.client.morning import Morning
from volserve.client.options import (
    AnalysisOptions,
    BacktestOptions,
    ComparisonOptions,
    Day,
    FitOptions,
    JointBacktestOptions,
    JointOptions,
    ModelOptions,
)
from volserve.client.portfolios import Portfolios
from volserve.client.readings import Preview
from volserve.client.records import Notice
from volserve.client.schedules import Schedules
from volserve.client.series import Series, SeriesStore
from volserve.client.teams import Team
from volserve.client.webhooks import Events, Webhooks

_Job = TypeVar("_Job", bound=Job[Any])
_DEFAULT_URL = "http://127.0.0.1:8000"


class Client:
    """A volserve service, by default at VOLSERVE_URL or on this machine, with the key in VOLSERVE_API_KEY.

    `timeout` bounds one request, never a job. `progress` shows or hides the bar, which by default appears in a
    terminal or a notebook. `transport` is httpx's, for a proxy or a certificate of your own.
    """

    def __init__(
        self,
        url: str | None = None,
        api_key: str | None = None,
        *,
        timeout: float = 300,
        retries: int = 8,
        progress: bool | None = None,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        address = _address(url or os.environ.get("VOLSERVE_URL") or _DEFAULT_URL)
        key = (os.environ.get("VOLSERVE_API_KEY", "") if api_key is None else api_key).strip()
        if not (key.isascii() and key.isprintable()):
            raise ValueError("The key holds characters that no key has. Copy it again.")
        http = httpx.Client(
            base_url=address,
            headers={"Authorization": f"Bearer {key}"} if key else {},
            timeout=httpx.Timeout(timeout, connect=min(timeout, 5)),
            transport=transport,
            # A proxy that the environment names is no way to this machine.
            trust_env=address.host not in ("127.0.0.1", "localhost", "::1"),
        )
        self._connection = Connection(http, retries, progress)
        self.jobs = Jobs(self._connection)
        self.series = SeriesStore(self._connection)
        self.schedules = Schedules(self._connection)
        self.portfolios = Portfolios(self._connection)
        self.ledger = Ledger(self._connection)
        self.webhooks = Webhooks(self._connection)
        self.events = Events(self._connection)

    def morning(self, business_date: Day | None = None, tags: str | Sequence[str] = ()) -> Morning:
        """What needs attention. `business_date` is the last close that is expected, and may be a past day."""
        query = {"business_date": business_date and iso_day(business_date), "tag": tags}
        return Morning.model_validate(self._connection.json("GET", "/v1/morning", query))

    def fit(
        self, data: Data | Series | Preview | None = None, *, wait: bool = True, **options: Unpack[FitOptions]
    ) -> FitJob:
        """Estimate a model from returns, `prices=`, `levels=`, a file's path or a stored series.

        The options are those of `POST /v1/fits`, with the fields of `model` beside them, and those that read a file.
        `model="auto"` takes the model that is recommended for the data. `regressors`, `volatility_regressors` and a
        measurement such as `volume` hold either the columns themselves, or the model's fields: names, or True.
        """
        return self._submit(FitJob, "/v1/fits", data, with_model(dict(options)), wait)

    def compare(
        self,
        data: Data | Series | Preview | None = None,
        models: Sequence[str | ModelOptions] | None = None,
        *,
        wait: bool = True,
        **options: Unpack[ComparisonOptions],
    ) -> ComparisonJob:
        """Weigh models, by default all ten. Write each as `{"errors": "t", "leverage": True}` or as "t+leverage".

        Further parts follow in the same way, as in "t+leverage+switching+ar=1+regressors=vix,oil".
        """
        named = [models] if isinstance(models, str) else models
        listed = None if named is None else list(map(model_named, named))
        return self._submit(ComparisonJob, "/v1/comparisons", data, {**options, "models": listed}, wait)

    def backtest(
        self, data: Data | Series | Preview | None = None, *, wait: bool = True, **options: Unpack[BacktestOptions]
    ) -> BacktestJob:
        """Forecast each period's VaR from earlier returns only, and test the outcome against the baselines."""
        return self._submit(BacktestJob, "/v1/backtests", data, with_model(dict(options)), wait)

    def fit_joint(self, *, wait: bool = True, **options: Unpack[JointOptions]) -> JointFitJob:
        """Model several series together: stored ones by `series_ids` or `tags`, or a table of `prices` or `returns`.

        A table is a DataFrame, a mapping of names to columns, or the path of a CSV or Parquet file.
        """
        return JointFitJob._submit(self._connection, "/v1/joint-fits", *joint_request(options), wait)

    def backtest_joint(self, *, wait: bool = True, **options: Unpack[JointBacktestOptions]) -> JointBacktestJob:
        """Forecast the profits of `portfolios` from earlier returns only. The data are given as for `fit_joint`."""
        return JointBacktestJob._submit(self._connection, "/v1/joint-backtests", *joint_request(options), wait)

    def analyse(
        self, kind: str, data: Any = None, *, wait: bool = True, **options: Unpack[AnalysisOptions]
    ) -> AnalysisJob:
        """Test for a `unit_root`, `cointegration` or `causality`; fit `short_rate` or `hjm`; or run a
        `forecast_comparison`.

        The data is a DataFrame, a mapping of names to columns, or the path of a CSV or Parquet file; `columns` picks
        from it. The other options are those of `POST /v1/analyses`. `series` and `fits` take objects or ids.
        """
        body = given(dict(options))
        key, chosen, dates = (body.pop(name, None) for name in ("idempotency_key", "columns", "dates"))
        if data is not None:
            body |= columns_of(data, [chosen] if isinstance(chosen, str) else chosen, dates)
        elif chosen is not None or dates is not None:
            raise ValueError("`columns` and `dates` describe the data, which is the second argument. Pass it.")
        if isinstance(stored := body.get("series"), Sequence):
            body["series"] = {getattr(each, "name", each): each for each in stored}
            if len(body["series"]) < len(stored):
                raise ValueError(
                    "Two of the series have the same name. Pass them as a mapping, with names of your own."
                )
        for name in ("series", "fits"):
            if isinstance(body.get(name), Mapping):
                body[name] = {label: getattr(each, "id", each) for label, each in body[name].items()}
        return AnalysisJob._submit(self._connection, "/v1/analyses", body | {"kind": kind}, key, wait)

    def read_future(self, file: File) -> dict[str, Any]:
        """A file with a row for each period ahead, as the `future` that forecasts, risk and options take."""
        if (content := file_content(file)) is None:
            raise TypeError("The periods ahead are read from a file's path. Pass other data as `future=` itself.")
        return given(self._connection.json("POST", "/v1/future/preview", body=content))

    def models(self) -> dict[str, Any]:
        """The shock laws, parameters, methods, their combinations, and the limits in force."""
        return dict(self._connection.json("GET", "/v1/models"))

    def team(self) -> Team:
        """Whose key this is, whether it may only read, and how much of each quota is used."""
        return Team.model_validate(self._connection.json("GET", "/v1/team"))

    def is_ready(self) -> bool:
        """Whether a job would run now. It asks once."""
        try:
            return self._connection.http.get("/health/ready").is_success
        except httpx.RequestError:
            return False

    def metrics(self) -> str:
        """In Prometheus's text format."""
        return self._connection.send("GET", "/metrics").text

    def close(self) -> None:
        self._connection.http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Client({self._connection.url!r})"

    def _submit(self, kind: type[_Job], path: str, data: Any, options: dict[str, Any], wait: bool) -> _Job:
        options = given(options)
        key, warnings = options.pop("idempotency_key", None), list[Notice]()
        # A backtest's `levels` are those of its VaR.
        own = {"levels": options.pop("levels")} if kind is BacktestJob and "levels" in options else {}
        if isinstance(data, Series) or (data is None and "series_id" in options):
            refuse_columns(options, "a stored series brings its own columns. Give their names, or True.")
            data = {} if data is None else {"series_id": data.id}
        elif not isinstance(data, Preview) and isinstance(data := take_data(data, options), bytes):
            data = read_file(self.series, data, options)
        if isinstance(data, Preview):
            refuse_columns(options, "a file that has been read brings its own columns. Give their names, or True.")
            body, warnings = fields_of(data, options) | options, data.warnings
        else:
            body = options | data
        if kind is BacktestJob and "levels" in body:
            body = {"prices": body.pop("levels"), "unit": "absolute"} | body
        return kind._submit(self._connection, path, body | own, key, wait, warnings)


def _address(url: str) -> httpx.URL:
    try:
        address = httpx.URL(url.strip())
    except httpx.InvalidURL:
        address = httpx.URL()
    if address.scheme not in ("http", "https") or not address.host or (address.port or 0) > 65535:
        raise ValueError(f"The service's address must be like {_DEFAULT_URL}, with http:// or https:// in front.")
    return address
