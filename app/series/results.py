"""Series as the API shows them."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from volserve.app.data.columns import INPUTS
from volserve.app.data.schemas import ClosedDays, DataSummary, ReturnType, Unit
from volserve.app.files.schemas import Reading, TableReading, ValueKind
from volserve.app.fits.results import ColumnsTable, FitJob, PathKind, Volatility
from volserve.app.http.schemas import Notice, Schema
from volserve.app.limits.schemas import SeriesLimit
from volserve.app.outlook.results import Update
from volserve.app.series.adjustment_schemas import Adjustment


class StoredColumn(Schema):
    """A column beside a series' prices or returns."""

    name: str
    """A regressor's name, as a model gives it; else the same as `kind`."""
    kind: str = Field(json_schema_extra={"enum": ["regressor", *INPUTS]})
    """What it holds."""
    missing: int
    """The returns for which it has no value."""


class Series(Schema):
    """A stored series. The counts and dates describe its returns."""

    id: str
    """Names the series in its routes, and as a job's `series_id`."""
    name: str
    """Unique, whatever its letter case."""
    tags: list[str]
    """In alphabetical order."""
    kind: ValueKind
    """What is stored, and what an append must bring."""
    unit: Unit
    """The unit of the returns."""
    unit_assumed: bool
    """Whether the unit was guessed from the size of the returns."""
    return_type: ReturnType | None
    """What the stored returns are; null for prices."""
    column: str
    """The column that it was first read from."""
    columns: list[StoredColumn] = Field(default_factory=list)
    """What it holds besides."""
    observations: int
    """The number of returns."""
    first_date: str | None
    """The first return's date."""
    last_date: str | None
    """The last return's date."""
    periods_per_year: float
    """As given, or as inferred."""
    period: str = "observation"
    """What one return covers, such as `day`, `week` or `5 minutes`."""
    missing_returns: int = 0
    """Those of the returns that a halt, a frozen quote or an adjustment left unseen."""
    closed_days: ClosedDays = "detect"
    """Whether closed days and frozen quotes are detected, or every row is kept as a return."""
    pinned_fit_id: str | None
    """The fit that was chosen as its current one."""
    ended: bool = False
    """Whether it is delisted or expired, and so out of runs and of the book's figures."""
    limits: list[SeriesLimit] = Field(default_factory=list)
    """As they were set. `/v1/limits` gives their use."""
    warnings: list[Notice]
    """What looks wrong in the values. After a file, also how it was read; after an append, only what is new."""
    created_at: datetime
    """When it was made."""
    updated_at: datetime
    """When it last changed."""


class Counts(Schema):
    added: int
    """The values for new dates."""
    unchanged: int
    """The values that were stored already."""
    corrected: int
    """The stored values that were replaced or removed."""
    completed: int = 0
    """The stored dates that only gained a value of a column beside them."""


class ChangedSeries(Counts, Series):
    """A series after a file, with how that was read."""

    reading: Reading
    """What was read, and what was skipped."""


class Preview(ColumnsTable):
    """What a file would give as a series."""

    kind: ValueKind
    """What the values are."""
    unit: Unit
    """The unit of the returns."""
    unit_assumed: bool
    """Whether the unit was guessed from the size of the returns."""
    return_type: ReturnType | None
    """What the values are, if returns; null for prices."""
    observations: int
    """The number of returns."""
    periods_per_year: float
    """As given, or as inferred."""
    reading: Reading
    """What was read, and what was skipped."""
    warnings: list[Notice]
    """How the file was read, and what looks wrong in the values."""
    dates: list[str] | None
    """Each value's date, oldest first; null without them."""
    values: list[float]
    """The prices, returns or levels."""
    adjustments: list[Adjustment] = Field(default_factory=list)
    """The splits, payouts and rolls that the file tells of and the values lack."""


class SeriesPage(Schema):
    """Series, newest first."""

    items: list[Series]
    """This page's series."""
    next: str | None
    """Send as `cursor`, with the same filters, for the next page. Null on the last."""


class Refusal(Schema):
    """Why a column was not stored."""

    code: str
    """As in a problem: `invalid_request` or `value_conflict`."""
    detail: str
    """The cause, the place and the remedy."""


class BookEntry(Counts):
    """What became of one instrument."""

    name: str
    """The series' name."""
    column: str
    """The column that was read."""
    outcome: Literal["created", "appended", "corrected", "unchanged", "empty", "failed"]
    """`empty` is a column without a value. A column that failed changed nothing."""
    series_id: str | None
    """Null if there is no such series."""
    observations: int | None
    """The series' returns."""
    last_date: str | None
    """Its last return's date."""
    warnings: list[Notice]
    """What looks wrong in the new values."""
    error: Refusal | None
    """Null unless it failed."""


class Book(Schema):
    """An outcome for each instrument of a file."""

    items: list[BookEntry]
    """In the file's order."""
    failed: int
    """How many failed."""
    created: list[str] = Field(default_factory=list)
    """The names of the series that the file made."""
    corrected: list[str] = Field(default_factory=list)
    """Those in which it replaced a stored value."""
    without_close: list[str] = Field(default_factory=list)
    """Those that end before the file's last date: its own, and others of the same book that it leaves out."""
    reading: TableReading
    """What was read, and what was skipped."""
    warnings: list[Notice]
    """About the file as a whole."""


class CurrentFit(FitJob):
    """The job of a series' current fit, with its age."""

    chosen_as: Literal["pinned", "scheduled", "latest"]
    """Why it is the current one."""
    age_seconds: float
    """The time since it ended."""
    new_returns: int
    """The series' returns after the last that it saw."""
    data_changed: bool
    """Whether returns or columns that it saw have been corrected since, or earlier ones added."""


class SeriesVolatility(Volatility):
    """The current fit's volatility, up to the series' last date."""

    kind: PathKind
    """`smoothed` uses all returns; `filtered`, those up to each row."""
    fit_id: str
    """The fit."""
    update: Update
    """How it was carried on."""
    period: str = "observation"
    """The period that each volatility is for."""
    warnings: list[Notice]
    """What to know before using the numbers."""


class Moment(Schema):
    """A sample moment."""

    value: float
    """Its value."""
    se: float
    """Its standard error for independent normal returns, as the papers give it."""
    robust_se: float
    """Its standard error allowing for fat tails and dependence, by Newey and West."""


class SampleTest(Schema):
    """A test of the sample."""

    statistic: float
    """Its statistic."""
    p_value: float
    """Its asymptotic p-value."""


class LjungBox(SampleTest):
    """A test for serial correlation."""

    lags: int
    """The lags that it covers."""


class Statistics(DataSummary):
    """The returns, as the papers describe a sample."""

    mean: Moment
    """For one period."""
    sd: Moment
    """The standard deviation, for one period."""
    skewness: Moment
    """0 for the normal law."""
    kurtosis: Moment
    """3 for the normal law."""
    minimum: float
    """The least return."""
    median: float
    """The median."""
    maximum: float
    """The greatest return."""
    studentized_range: float
    """The range, over the standard deviation."""
    zero_returns: int
    """How many are read as smaller than half a tick."""
    jarque_bera: SampleTest
    """Of normality."""
    ljung_box: dict[str, list[LjungBox]]
    """For the demeaned `returns`, their `squares` and their `log_squares`, at 10 and 20 lags."""
    asymmetry: dict[str, SampleTest]
    """`wilcoxon`, `siegel_tukey` and `kolmogorov_smirnov` compare the distances above the mean with those below."""
