"""Reproduces the papers' tables, and prints them as Markdown."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from studies.papers import asai, asai_regression, mahieu_schotman, skew_ged, survey
from studies.papers.common import Study, load_kernels

PARTS = {
    "skew_ged": skew_ged,
    "asai": asai,
    "asai_regression": asai_regression,
    "survey": survey,
    "mahieu_schotman": mahieu_schotman,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m studies.papers", description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with cases/ and series/, as docs/reproduction.md lists them")
    parser.add_argument("parts", nargs="*", help=f"by default all: {', '.join(PARTS)}")
    parser.add_argument("--replications", type=int, default=500, help="for Asai's tables")
    parser.add_argument("--processes", type=int, help="by default, one for each core")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()}; there are {', '.join(PARTS)}")
    parts = [PARTS[name] for name in options.parts or PARTS]
    if missing := [name for part in parts for name in part.FILES if not (options.data / name).is_file()]:
        parser.error(f"{options.data} lacks {missing[0]}")

    load_kernels()
    with ProcessPoolExecutor(options.processes, initializer=load_kernels) as pool:
        for part in parts:
            print(f"## {part.__doc__}\n")
            part.reproduce(Study(options.data, pool, options.replications))


if __name__ == "__main__":
    main()
