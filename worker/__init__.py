"""Runs jobs: one runner, reached from Celery or from local workers, and the sweeper."""
