"""Stored portfolios: positions in stored series, their current joint fit, and their risk."""
