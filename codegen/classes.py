"""Which classes the client has for the API's answers, and where a release has fixed their shape.

A schema that one of them refers to gets a class too, with no entry here.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Shape:
    # It has the fields that all of these schemas share. By default, those of the schema of its own name.
    schemas: str = ""
    bases: str = ""
    # These fields come before the others, since their order is that of a table's columns.
    leading: str = ""
    has_only_leading: bool = False
    # For a class that has no schema of its own.
    description: str = ""


CLASSES = {
    "Notice": Shape(),
    "Failure": Shape("JobError"),
    "Job": Shape(
        "FitJob ComparisonJob BacktestJob RunJob AnalysisJob",
        leading="id kind status progress request error parent_id series_id",
        description="A job of any kind, without its result.",
    ),
    "CurrentFit": Shape(bases="Job", leading="chosen_as age_seconds new_returns data_changed", has_only_leading=True),
    "Described": Shape("FitResult Series Statistics", description="The returns that were used."),
    "Outcome": Shape(
        "FitResult ComparisonResult BacktestResult", "Described", description="What every estimating job reports."
    ),
    "FitResult": Shape(bases="Outcome"),
    "ComparedModel": Shape(leading="model fit_id converged probability"),
    "ComparisonResult": Shape(bases="Outcome"),
    "Coverage": Shape(
        leading="level forecasts violations expected_violations kupiec_p christoffersen_p independence_p es_p "
        "es_ratio quantile_loss"
    ),
    "Scorecard": Shape("BacktestResult Baseline", description="How well a forecaster did."),
    "Baseline": Shape(bases="Scorecard"),
    "BacktestResult": Shape(bases="Scorecard Outcome"),
    "AnalysisResult": Shape(
        "UnitRootResult CointegrationResult CausalityResult ShortRateResult HjmResult ForecastComparisonResult",
        leading="kind",
        description="What every kind of analysis reports.",
    ),
    "Move": Shape("Change OverviewChange", description="A change in a series' figures."),
    "Change": Shape(bases="Move"),
    "OverviewChange": Shape(bases="Move"),
    "Figures": Shape(
        "RunRow OverviewRow",
        leading="series_id name last_date unit unit_assumed period volatility var es fit_id model warnings error",
        has_only_leading=True,
        description="What the book and a run's report both say of a series.",
    ),
    "RunRow": Shape(bases="Figures", leading="status became_current comparison_id risk parameters change flags start"),
    "RunResult": Shape(),
    "OverviewRow": Shape(bases="Figures", leading="tags ended periods_per_year age_seconds new_returns change"),
    "Dated": Shape("Volatility ReturnsTable", leading="dates", description="A table with a row for each return."),
    "ColumnsTable": Shape("ReturnsTable Preview", description="A table with the columns beside the returns."),
    "ReturnsTable": Shape(bases="ColumnsTable Dated"),
    "Volatility": Shape(bases="Dated"),
    "SeriesVolatility": Shape(bases="Volatility"),
    "ParticleFilter": Shape(bases="Dated"),
    "BacktestRows": Shape(bases="Dated DailyForecasts"),
    "Breaches": Shape(bases="Dated"),
    "Diagnostics": Shape(),
    "Spillover": Shape(bases="NamedTest"),
    "Statistics": Shape(
        leading="observations unit mean sd skewness kurtosis minimum median maximum studentized_range zero_returns "
        "jarque_bera ljung_box asymmetry"
    ),
    "Answer": Shape("Forecast Risk OptionInputs OptionPrices", description="An answer about the periods ahead."),
    "Forecast": Shape(bases="Answer"),
    "RiskRow": Shape(bases="RiskFigure"),
    "Risk": Shape(bases="Answer"),
    "OptionInputs": Shape(bases="Answer"),
    "Quote": Shape(leading="type strike horizon price mcse lower upper implied_volatility delta vega"),
    "OptionPrices": Shape(bases="Answer"),
    "Reading": Shape(bases="TableReading"),
    "Preview": Shape(bases="ColumnsTable"),
    "Counts": Shape(
        "BookEntry",
        leading="added unchanged corrected completed",
        has_only_leading=True,
        description="What became of a file's rows.",
    ),
    "Appended": Shape(
        "ChangedSeries",
        "Counts",
        leading="reading warnings",
        has_only_leading=True,
        description="What was added to a series.",
    ),
    "BookEntry": Shape(bases="Counts"),
    "Book": Shape(),
    "Series": Shape(bases="Described"),
    "Schedule": Shape(),
    "JointOutcome": Shape(
        "JointFitResult JointBacktestResult", description="What every job on several series reports."
    ),
    "JointFitResult": Shape(bases="JointOutcome"),
    "JointBacktestResult": Shape(bases="JointOutcome"),
    "PortfolioScorecard": Shape(bases="Scorecard"),
    "PortfolioRows": Shape(bases="DailyForecasts"),
    "JointAnswer": Shape("Covariance Stress", description="An answer about the periods ahead, from a joint model."),
    "Covariance": Shape(bases="JointAnswer"),
    "Factor": Shape(bases="JointAnswer"),
    "Scenarios": Shape(bases="JointAnswer"),
    "PortfolioFigure": Shape(bases="Losses", leading="level horizon"),
    "PortfolioRiskRow": Shape(bases="PortfolioFigure"),
    "PortfolioRisk": Shape(bases="JointAnswer"),
    "Stress": Shape(bases="JointAnswer"),
    "Portfolio": Shape(),
    "History": Shape(),
    "LedgerRow": Shape(),
    "LedgerCoverage": Shape(),
    "SubjectCoverage": Shape(bases="Coverage"),
    "AddedPast": Shape(),
    "RecordedPositions": Shape(),
    "LimitRow": Shape(bases="LimitUse"),
    "Morning": Shape(),
    "Webhook": Shape(),
    "Team": Shape(),
    "Event": Shape(),
}

# Programs read these by key, or send them back in a request.
DICTIONARIES = {
    "LjungBox",
    "Moment",
    "Moments",
    "Parameter",
    "ParameterDiagnostics",
    "PortfolioLimit",
    "Prefilter",
    "Provenance",
    "Refusal",
    "SampleTest",
    "ScheduledComparison",
    "ScheduledFit",
    "SeriesLimit",
    "SkippedRow",
    "WantedRisk",
}
# A job's `request`, as in ResolvedFitRequest, is a dictionary too.
REQUEST_SUFFIX = "Request"

# An older service does not send these fields. They are then None, whatever the document says.
LATER_FIELDS = {
    "Forecast": ("period", "periods_per_year"),
    "Risk": ("period", "periods_per_year"),
    "OptionInputs": ("period",),
    "OptionPrices": ("period",),
    "OverviewRow": ("period",),
    "Series": ("period",),
    "SeriesVolatility": ("period",),
}
