"""One-period forecasts made out of sample, and how they fared."""
