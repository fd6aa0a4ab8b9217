"""Where volserve keeps its files. The service, the commands and the library all find the kernels here."""

import os
from pathlib import Path


def default_data_dir() -> Path:
    """Its home directory is not yet expanded, since that can fail."""
    return Path(os.environ.get("XDG_DATA_HOME") or "~/.local/share") / "volserve"


def kernel_dir(data_dir: Path | None = None) -> Path:
    """Below the given data directory, or else that of the environment. Raises RuntimeError if there is no home."""
    return (data_dir or Path(os.environ.get("VOLSERVE_DATA_DIR") or default_data_dir())).expanduser() / "kernels"
