"""The kernels of the papers' own algorithms, which simulate the path of the log-variance.

They are compiled when first used. All work on returns in units of their standard deviation.
"""
