"""The engine as a library: the service's calculations in your own process, with no database and no server."""
