"""The progress bar."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

_BAR = {
    "bar_format": "{desc} {percentage:3.0f}%|{bar}| {elapsed}",
    "leave": False,
    "delay": 0.3,
    "miniters": 0,
    # tqdm would draw nothing on a terminal that reports no size.
    "ncols": 60,
    "nrows": 20,
}


def is_shown(wanted: bool | None) -> bool:
    """By default in a terminal or a notebook."""
    return (sys.stderr.isatty() or "ipykernel" in sys.modules) if wanted is None else wanted


@contextmanager
def progress_bar(wanted: bool | None) -> Iterator[Callable[[str, float], None]]:
    """Gives a function that takes a label and the fraction done."""
    if not is_shown(wanted):
        yield lambda _label, _fraction: None
        return
    with tqdm(total=1, **_BAR) as bar:

        def show(label: str, fraction: float) -> None:
            bar.set_description_str(label, refresh=False)
            bar.update(min(fraction, 0.999) - bar.n)

        yield show
