"""Merges what the cartridges hold into the catalogue, whether that is empty or out of date."""
