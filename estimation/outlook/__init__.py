"""What a fit says of the future: forecasts, risk and options."""
