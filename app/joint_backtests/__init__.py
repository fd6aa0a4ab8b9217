"""Joint backtests: the forecasts of portfolios out of sample, beside historical simulation and EWMA."""
