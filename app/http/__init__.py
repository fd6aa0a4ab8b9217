"""Conventions that every route follows: bodies, errors and tables."""
