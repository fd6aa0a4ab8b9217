"""Integrates the volatility out on a grid: the likelihood, and the filtered and smoothed paths."""
