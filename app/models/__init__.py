"""Models, priors and methods: how a request names them, and the catalogue of those that exist."""
