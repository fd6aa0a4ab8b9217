"""A schedule's runs, and their reports."""
