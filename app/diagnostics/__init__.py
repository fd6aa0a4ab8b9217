"""Diagnostics of a finished fit."""
