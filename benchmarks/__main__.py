"""Runs the benchmarks that need no peer and no data. Run them on an idle machine."""

import argparse

from benchmarks.fit_speed import against_arch, lengths, library, likelihood, models, richer, starts
from benchmarks.ledger import ledger
from benchmarks.load import heavy_reads, listing, polling
from benchmarks.machine import describe_machine
from benchmarks.service_speed import answers, backtest, cores, overhead
from benchmarks.updates import updates

PARTS = {
    part.__name__: part
    for part in (
        starts,
        library,
        models,
        richer,
        likelihood,
        against_arch,
        lengths,
        overhead,
        cores,
        answers,
        backtest,
        updates,
        polling,
        heavy_reads,
        listing,
        ledger,
    )
}

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("parts", nargs="*", help=f"by default all: {', '.join(PARTS)}")
names = parser.parse_args().parts or list(PARTS)
if unknown := set(names) - set(PARTS):
    parser.error(f"there is no part {unknown.pop()}; there are {', '.join(PARTS)}")
print(describe_machine())
for name in names:
    print()
    PARTS[name]()
