"""The papers' other filters and tests, run on a stored fit at its estimates."""
