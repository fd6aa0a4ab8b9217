"""Point estimators, with their standard errors and tests."""
