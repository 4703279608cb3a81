"""Turns containers into strips on cartridges, and back, for every layout."""
