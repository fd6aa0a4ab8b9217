"""What the commands share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from volserve.app.settings import Settings

DataDir = Annotated[
    Path | None,
    typer.Option(
        help="Holds the compiled kernels and, in embedded mode, the store.",
        show_default="VOLSERVE_DATA_DIR, else ~/.local/share/volserve",
    ),
]


@contextmanager
def set_up(data_dir: Path | None) -> Iterator["Settings"]:
    """Gives a command its settings and logging, and turns a fault in the set-up into one line."""
    from volserve.app.logs import configure_logging
    from volserve.app.settings import SetupError, load_settings

    try:
        settings = load_settings(data_dir)
        configure_logging(settings.log_format)
        yield settings
    except SetupError as error:
        typer.echo(f"Error: {error}", err=True)
        raise typer.Exit(1) from None
