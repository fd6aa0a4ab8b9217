"""Fits: one model, estimated on one series."""
