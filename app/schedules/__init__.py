"""Schedules: which series are estimated again, how, and when."""
