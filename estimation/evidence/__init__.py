"""Second routes to the likelihood and the marginal likelihood."""
