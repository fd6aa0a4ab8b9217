"""Forecasts, risk and options from a stored fit or comparison."""
