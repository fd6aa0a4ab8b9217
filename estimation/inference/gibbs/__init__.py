"""The papers' samplers, which draw the path of the volatility."""
