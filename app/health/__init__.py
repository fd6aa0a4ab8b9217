"""Whether the service is alive, and whether a job would run."""
