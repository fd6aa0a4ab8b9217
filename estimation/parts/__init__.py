"""What a richer model adds to the basic one: a mean, regressors, a second state, and further measurements."""
