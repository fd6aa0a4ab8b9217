"""The engine: arrays in, frozen dataclasses out."""
