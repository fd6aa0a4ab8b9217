"""The caller's team: what it has stored, and how much it may."""
