"""Tools that know nothing of volatility: compilation, vectors, threads, searches and interpolation."""
