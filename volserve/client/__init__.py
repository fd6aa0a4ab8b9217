"""The HTTP client. It knows only the public API, and imports neither the engine nor the server."""
