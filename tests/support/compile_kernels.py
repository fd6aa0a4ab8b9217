"""Fills pytest's cache of kernels, which each process of a parallel run would otherwise compile for itself."""

from tests.support.processes import ROOT
from volserve.estimation.compiling import compile_all

if __name__ == "__main__":
    compile_all(ROOT / ".pytest_cache" / "d" / "kernels")
