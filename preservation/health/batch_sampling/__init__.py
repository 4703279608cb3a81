"""Watching each purchase batch by reading samples of it."""
