"""Finds degraded purchase batches by reading random samples of their cartridges."""
