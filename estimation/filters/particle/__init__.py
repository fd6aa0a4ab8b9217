"""Particle filters, which check the grid filter and use no grid themselves."""
