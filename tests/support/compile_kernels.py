"""Fills pytest's cache of kernels, which each process of a parallel run would otherwise compile for itself."""

from tests.support.processes import ROOT
from volserve.estimation.warming import warm_up, warm_up_late_kernels

if __name__ == "__main__":
    warm_up(ROOT / ".pytest_cache" / "d" / "kernels")
    warm_up_late_kernels()
