"""Estimate stochastic-volatility models. The names in `__all__` are the whole public Python interface."""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from volserve.client.analyses import AnalysisJob
    from volserve.client.client import Client
    from volserve.client.errors import JobError, ServiceError, ServiceWarning
    from volserve.client.jobs import Job
    from volserve.client.joint import JointBacktestJob, JointFitJob
    from volserve.client.kinds import BacktestJob, ComparisonJob, FitJob, RunJob
    from volserve.client.portfolios import Portfolio
    from volserve.client.schedules import Schedule
    from volserve.client.series import Series
    from volserve.client.webhooks import Webhook
    from volserve.estimation.errors import EstimationError, InputError
    from volserve.library.evaluating import backtest, compare, fit_joint
    from volserve.library.fit import Fit
    from volserve.library.fitting import fit
    from volserve.library.saving import load
    from volserve.library.simulating import simulate

    __version__: str

# An editable install reaches this folder through a link, and compiled kernels are cached by their source's path.
__path__ = [os.path.realpath(os.path.dirname(__file__))]  # noqa: PTH120

__all__ = [
    "AnalysisJob",
    "BacktestJob",
    "Client",
    "ComparisonJob",
    "EstimationError",
    "Fit",
    "FitJob",
    "InputError",
    "Job",
    "JobError",
    "JointBacktestJob",
    "JointFitJob",
    "Portfolio",
    "RunJob",
    "Schedule",
    "Series",
    "ServiceError",
    "ServiceWarning",
    "Webhook",
    "__version__",
    "backtest",
    "compare",
    "fit",
    "fit_joint",
    "load",
    "simulate",
]

# Loaded on first use, so that neither the client nor the command line pays for importing numba.
_HOMES = {
    "volserve.estimation.errors": ("EstimationError", "InputError"),
    "volserve.library.fit": ("Fit",),
    "volserve.client.analyses": ("AnalysisJob",),
    "volserve.client.client": ("Client",),
    "volserve.client.errors": ("JobError", "ServiceError", "ServiceWarning"),
    "volserve.client.jobs": ("Job",),
    "volserve.client.joint": ("JointBacktestJob", "JointFitJob"),
    "volserve.client.portfolios": ("Portfolio",),
    "volserve.client.kinds": ("BacktestJob", "ComparisonJob", "FitJob", "RunJob"),
    "volserve.client.schedules": ("Schedule",),
    "volserve.client.series": ("Series",),
    "volserve.client.webhooks": ("Webhook",),
    "volserve.library.evaluating": ("backtest", "compare", "fit_joint"),
    "volserve.library.fitting": ("fit",),
    "volserve.library.saving": ("load",),
    "volserve.library.simulating": ("simulate",),
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("volserve")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(home), name)
    raise AttributeError(f"module 'volserve' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
