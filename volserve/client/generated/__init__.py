"""What the client learns from the OpenAPI document. `make client` writes these modules."""
