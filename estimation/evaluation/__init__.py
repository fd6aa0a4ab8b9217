"""How good a model is: diagnostics, cross-checks, comparisons and backtests."""
