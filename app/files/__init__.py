"""Reads series from files as people have them. What stays ambiguous is refused, with the option that settles it."""
