"""Stored series: their values, their current fit, and what follows from the two."""
