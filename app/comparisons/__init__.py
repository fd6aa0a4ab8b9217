"""Comparisons: several models, each an ordinary fit, weighed on one series."""
