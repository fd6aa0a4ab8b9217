"""A whole fit: the inference, the filtered state in which it ends, and the warnings about both."""
