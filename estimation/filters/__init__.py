"""The law of the volatility given the returns and the parameters: on a grid, by Kalman filters, and by particles."""
