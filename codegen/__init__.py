"""Writes volserve/client/generated/ from the service's OpenAPI document: `make client`."""
