"""Backtests: a model's forecasts out of sample, beside the usual alternatives."""
