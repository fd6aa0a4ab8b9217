"""Every setting, read from VOLSERVE_* environment variables."""

import re
import tempfile
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, SecretStr, ValidationError, field_validator, model_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from volserve.app.broker_url import read_broker_url
from volserve.estimation.numerics.machine import usable_cores
from volserve.estimation.numerics.places import default_data_dir, kernel_dir

_HOST = r"([a-z0-9_.-]+|\[[0-9a-f:.]+\])(:[0-9]{1,5})?"


class SetupError(Exception):
    """The service cannot start as it is set up. The message names the cause and the remedy."""


class Settings(BaseSettings):
    """docs/deployment.md describes each."""

    model_config = SettingsConfigDict(env_prefix="VOLSERVE_", env_ignore_empty=True, allow_inf_nan=False, frozen=True)

    database_url: SecretStr | None = None
    broker_url: SecretStr | None = None
    data_dir: Path = Field(default_factory=default_data_dir)

    require_key: bool = False
    cors_origins: Annotated[tuple[str, ...], NoDecode] = ()
    webhook_hosts: Annotated[tuple[str, ...], NoDecode] = ()
    log_format: Literal["auto", "json", "text"] = "auto"

    workers: int = Field(default_factory=lambda: min(usable_cores(), 8), ge=1)
    threads_per_job: int | None = Field(default=None, ge=1)

    min_returns: int = Field(default=50, ge=10)
    max_returns: int = Field(default=250_000, ge=10)
    max_body_bytes: int = Field(default=32 * 2**20, ge=1024)
    max_draws: int = Field(default=1_000_000, ge=1)
    max_job_seconds: float = Field(default=1800, gt=0)
    max_requests_per_second: float = Field(default=1000, ge=0.001, le=1e9)
    max_queued_jobs: int = Field(default=100_000, ge=1, le=10**9)
    max_series: int = Field(default=500_000, ge=1, le=10**9)
    max_portfolios: int = Field(default=10_000, ge=1, le=10**9)
    max_schedules: int = Field(default=10_000, ge=1, le=10**9)
    max_webhooks: int = Field(default=100, ge=1, le=10**9)
    max_stored_bytes: int = Field(default=10**12, ge=1, le=10**18)
    max_read_bytes: int = Field(default=384 * 2**20, ge=2**20)
    stall_seconds: float = Field(default=20, gt=0, le=3600)
    keep_chains_days: float | None = Field(default=None, ge=0, le=36_500)

    lease_seconds: float = Field(default=30, ge=1)
    sweep_seconds: float = Field(default=5, ge=0.1)
    max_attempts: int = Field(default=3, ge=1)

    @property
    def kernel_dir(self) -> Path:
        return kernel_dir(self.data_dir)

    @field_validator("data_dir")
    @classmethod
    def _make_absolute(cls, path: Path) -> Path:
        return path.expanduser().absolute()

    @field_validator("webhook_hosts", mode="before")
    @classmethod
    def _list_hosts(cls, given: str | tuple[str, ...]) -> tuple[str, ...]:
        return _listed(given, _HOST, "a host, such as hooks.example.com or 10.0.0.5:8443")

    @field_validator("cors_origins", mode="before")
    @classmethod
    def _list_origins(cls, given: str | tuple[str, ...]) -> tuple[str, ...]:
        origins = _listed(given, f"https?://{_HOST}/?", "an origin, such as https://desk.example.com")
        # As a browser writes them.
        return tuple(re.sub(r"^(http://.*):80$|^(https://.*):443$", r"\1\2", each.rstrip("/")) for each in origins)

    @field_validator("database_url")
    @classmethod
    def _require_postgres(cls, url: SecretStr | None) -> SecretStr | None:
        return _require_scheme(url, "postgresql://", "postgres://", "postgresql+psycopg://")

    @field_validator("broker_url")
    @classmethod
    def _require_redis(cls, url: SecretStr | None) -> SecretStr | None:
        if _require_scheme(url, "redis://", "rediss://", "redis+socket://") and url:
            read_broker_url(url.get_secret_value())
        return url

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if self.min_returns > self.max_returns:
            raise ValueError("VOLSERVE_MIN_RETURNS is above VOLSERVE_MAX_RETURNS")
        return self


def read_settings(data_dir: Path | None) -> Settings:
    try:
        return Settings() if data_dir is None else Settings(data_dir=data_dir)
    except ValidationError as invalid:
        error = invalid.errors()[0]
        name = "".join(f"VOLSERVE_{part}: ".upper() for part in error["loc"])
        raise SetupError(f"{name}{error['msg'].removeprefix('Value error, ')}.") from None


def load_settings(data_dir: Path | None) -> Settings:
    """The environment's settings, with a data directory that exists and can be written."""
    settings = read_settings(data_dir)
    try:
        settings.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=settings.data_dir).close()
    except OSError as error:
        raise SetupError(f"Cannot write to {settings.data_dir} ({error.strerror}). Give another --data-dir.") from None
    return settings


def _listed(given: str | tuple[str, ...], pattern: str, what: str) -> tuple[str, ...]:
    entries = tuple(
        filter(None, (each.strip().lower() for each in (given.split(",") if isinstance(given, str) else given)))
    )
    for each in entries:
        if not re.fullmatch(pattern, each):
            raise ValueError(f"{each!a:.60} is not {what}")
    return entries


def _require_scheme(url: SecretStr | None, *schemes: str) -> SecretStr | None:
    if url is not None and not url.get_secret_value().startswith(schemes):
        raise ValueError(f"must start with {' or '.join(schemes)}")
    return url
