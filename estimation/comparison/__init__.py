"""Evidence between models."""
