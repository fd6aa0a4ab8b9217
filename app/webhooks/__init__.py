"""Webhooks: the addresses that a team's events are sent to."""
