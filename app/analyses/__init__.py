"""Unit roots, cointegration, causality, and models of interest rates."""
