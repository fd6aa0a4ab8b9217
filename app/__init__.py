"""The service: routes, schemas and the store."""
