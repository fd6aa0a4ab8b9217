"""The volatility processes, by name."""

from volserve.estimation.model.processes.base import Process
from volserve.estimation.model.processes.switching import Switching
from volserve.estimation.model.processes.two_factor import TwoFactor

PROCESSES: dict[str, Process] = {each.name: each for each in (Process(), TwoFactor(), Switching())}
ONE_FACTOR = Process.name
