"""Diagnostics of a finished fit: its chains, its priors, and how well the model suits the returns."""
