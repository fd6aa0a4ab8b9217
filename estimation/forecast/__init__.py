"""A filtered state, its updates, and what follows from it: volatility ahead, simulated returns, VaR and shortfall."""
