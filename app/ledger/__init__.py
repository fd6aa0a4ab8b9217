"""The ledger: the figures that were in force at each origin, and what then happened."""
