"""Merging what cartridges say into the catalogue, whether that is empty or only out of date."""
