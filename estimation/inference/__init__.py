"""From returns to parameters: the methods of estimation, and the samplers of `mcmc`."""
