"""Limits on the VaR or the expected shortfall of a series, a portfolio, or a tag within a portfolio."""
