"""Option-pricing inputs, and the prices of European options."""
