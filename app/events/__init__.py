"""Events: what has happened, kept for the webhooks that are to hear of it."""
