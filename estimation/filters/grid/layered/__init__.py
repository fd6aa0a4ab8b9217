"""Filters whose nodes carry more than a probability: a regime, or the law of a second factor."""
