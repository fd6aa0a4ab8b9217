"""The default sampler, which integrates the volatility out."""
